"""Seeded bootstrap statistics. Values have shape (runs, episodes): a run is one training seed."""

import math
import zlib

import numpy as np

from liquidity_gym.checks import Floats

RESAMPLES, LEVEL = 2000, 0.95
_NEGLIGIBLE = 1e-5  # a relative difference this small is rounding, however steady it is


def resampled_means(values: Floats) -> Floats:
    """Each run's mean over resampled episodes: (runs, episodes, k) to (RESAMPLES, runs, k).

    The resamples depend on the number of episodes alone, so two policies' are paired.
    """
    runs, episodes, width = values.shape
    rng, flat = np.random.default_rng(0), values.transpose(1, 0, 2).reshape(episodes, -1)
    parts, chunk = [], 100 if episodes <= 50_000 else 10  # resamples drawn at once
    for _ in range(RESAMPLES // chunk):
        picks = (
            rng.integers(episodes, size=(chunk, episodes)) + episodes * np.arange(chunk)[:, None]
        )
        counts = np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape)
        parts.append(counts.astype(np.float64) @ flat / episodes)
    return np.concatenate(parts).reshape(RESAMPLES, runs, width)


def resampled_runs(means: Floats, name: str) -> Floats:
    """Resample the runs too, along axis 1. Different policies' runs are not paired."""
    rng = np.random.default_rng(zlib.crc32(name.encode(errors="replace")))
    picks = rng.integers(means.shape[1], size=means.shape[:2])
    return means[np.arange(len(means))[:, None], picks]


def interval(resamples: Floats) -> Floats:
    """The percentile interval along axis 0."""
    return np.quantile(resamples, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0)


def chance_of_beating(first: Floats, second: Floats) -> float:
    """How often a run of `first` is below one of `second` in the same episode. Ties are half."""
    gaps = first[:, None] - second
    return float(np.where(np.abs(gaps) <= _NEGLIGIBLE * np.abs(second), 0.5, gaps < 0).mean())


def is_tie(first: Floats, second: Floats) -> bool:
    """Whether the interval of the difference of these paired resamples reaches zero."""
    (low, high), margin = interval(first - second), _NEGLIGIBLE * np.abs(second).mean()
    return bool(low <= margin and high >= -margin)


def ranks(means: dict[str, float], resamples: dict[str, Floats]) -> dict[str, int]:
    """Lowest first. A policy within noise of the head of a tier shares its rank."""
    found: dict[str, int] = {}
    head = None
    for place, name in enumerate(sorted(means, key=lambda name: (means[name], name)), 1):
        if head is None or not is_tie(resamples[name], resamples[head]):
            head, found[name] = name, place
        found[name] = found[head]
    return found


def interquartile_mean(scores: list[Floats]) -> Floats:
    """The mean of the middle half, along the last axis, over each scenario's runs.

    Every scenario weighs the same, however many runs it has.
    """
    common = 4 * math.lcm(*(runs.shape[-1] for runs in scores))
    pooled = np.concatenate(
        [runs.repeat(common // runs.shape[-1], axis=-1) for runs in scores], axis=-1
    )
    quarter = pooled.shape[-1] // 4
    return np.sort(pooled, axis=-1)[..., quarter:-quarter].mean(axis=-1)


def rank_correlation(first: Floats, second: Floats) -> Floats:
    """Spearman's ρ along the last axis. It is 0 where either does not vary."""

    def centred_ranks(values: Floats) -> Floats:
        return np.sign(values[..., :, None] - values[..., None, :]).sum(axis=-1)

    x, y = centred_ranks(first), centred_ranks(second)
    return (x * y).sum(-1) / np.sqrt((x * x).sum(-1) * (y * y).sum(-1)).clip(min=1)
