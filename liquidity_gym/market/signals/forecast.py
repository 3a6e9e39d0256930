"""The forecast signal: how well each level's shadow price foresaw the trade. It needs no truth."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from liquidity_gym.checks import Floats, InputError
from liquidity_gym.compiling.elementary import log
from liquidity_gym.compiling.kernels import kernel, stage
from liquidity_gym.compiling.rows import column_max, column_min, column_sum, copy, fill
from liquidity_gym.market.book import Book, unpack
from liquidity_gym.market.families.lmsr import Lmsr
from liquidity_gym.market.markets import Markets
from liquidity_gym.market.promises import Auditor, Check
from liquidity_gym.market.signals.signal import Signal

if TYPE_CHECKING:
    from liquidity_gym.market.settings import MarketSettings

LEAST_REACH, MOST_SIGNAL = 2.0, 16.0
# Its rows are blocks with a row for each outcome: the prices seen, two to work in, and the shadows.
SEEN, AIM, MOVE, SHADOWS = range(4)


@stage
def _take_aim(book: Book, seen: Floats, left: Floats, aim: Floats, move: Floats) -> None:
    """aim = ℓ + reach · r / spread(r), less its mean. `spare[0]` gets spread(r) / reach."""
    spread, reach, least = book.spare[0], book.spare[1], book.spare[2]
    for j in range(len(aim)):
        for i in range(len(reach)):
            aim[j, i] = log(max(seen[j, i], 1e-300))
        for i in range(len(reach)):
            move[j, i] = log(max(left[j, i], 1e-300)) - aim[j, i]
    column_max(move, reach)
    column_min(move, least)
    for i in range(len(reach)):
        reach[i] = max(LEAST_REACH, reach[i] - least[i])
    column_max(book.trade, spread)
    column_min(book.trade, least)
    for i in range(len(reach)):
        spread[i] -= least[i]
    for j in range(len(aim)):
        for i in range(len(reach)):
            share = (book.trade[j, i] - least[i]) / spread[i]
            aim[j, i] += reach[i] * share if spread[i] > 0 else 0.0
    column_sum(aim, least)
    for j in range(len(aim)):
        for i in range(len(reach)):
            aim[j, i] -= least[i] / len(aim)
    for i in range(len(reach)):
        spread[i] /= reach[i]


@kernel
def _score(state: Floats, packed: Floats, own: Floats, left: Floats) -> None:
    """Γ_k = min(n / (n − 1) ‖miss_k‖² / 4, 16), and each shadow moves as its level would have."""
    book, terms = unpack(state, packed)
    d, pull = terms.securities, book.spare[0]
    aim = own[AIM * d : (AIM + 1) * d]
    _take_aim(book, own[:d], left, aim, own[MOVE * d : (MOVE + 1) * d])
    fill(book.mixed_signal, 0.0)
    for k in range(len(terms.levels)):
        signal, sharpness = book.signals[k], 1 / terms.levels[k]
        fill(signal, 0.0)
        for j in range(d):
            shadow = own[(SHADOWS + k) * d + j]
            for i in range(len(pull)):
                miss = aim[j, i] - shadow[i]
                signal[i] += miss * miss
                shadow[i] += miss * min(pull[i] * sharpness, 1.0)
        for i in range(len(pull)):
            signal[i] = min(d / (d - 1) / 4 * signal[i], MOST_SIGNAL) if pull[i] > 0 else 0.0
            book.mixed_signal[i] += book.weights[k, i] * signal[i]
    for j in range(d):
        copy(left[j], own[j])


class Forecast(Signal):
    """Each level keeps a shadow price, moved by the same trades. The reward is −Σ w_k Γ_k."""

    name, counts_fees, reads_prices = "forecast", False, True
    is_money, needs_focus, unit = False, True, MOST_SIGNAL

    def __init__(self, settings: MarketSettings) -> None:
        super().__init__(settings)
        self.rows = (SHADOWS + len(settings.levels)) * settings.securities

    def check(self) -> None:
        settings = self.settings
        if not isinstance(settings.costs, Lmsr):
            raise InputError(
                "the forecast signal moves an LMSR's log prices, one for each outcome, and this "
                "family has none such; use signal='hybrid'"
            )
        for name in ("slippage_weight", "liability_weight"):
            if getattr(settings, name) != getattr(type(settings), name):
                raise InputError(f"{name} belongs to the hybrid signal; drop it, or use that one")

    def open(self, markets: Markets) -> None:
        opening = self.settings.opening
        blocks = markets.signal_rows.reshape(-1, len(opening))
        blocks[SEEN], blocks[SHADOWS:] = opening, np.log(opening) - np.log(opening).mean()
        markets.book.signals[:] = markets.book.mixed_signal[:] = 0.0

    def saved(self, markets: Markets) -> dict[str, Floats]:
        return {"shadows": shadows(markets)}

    def trade(self, markets: Markets, recorded: Floats | None) -> None:
        own = markets.signal_rows
        if recorded is None:
            own[: self.settings.securities], recorded = markets.prices(), markets.book.prices
        markets.maker.trade(markets)
        _score(markets.state, markets.packed, own, recorded)

    def promises(self, auditor: Auditor, comparator: float, switches: int) -> list[Check]:
        signals = auditor.episode.signals
        return [
            auditor.check("signal's range", float(min(signals.min(), MOST_SIGNAL - signals.max()))),
            _tracking(auditor, comparator, switches),
        ]


def shadows(markets: Markets) -> Floats:
    """Each level's log prices, less their mean. The shape is (levels, outcomes, markets)."""
    own = markets.signal_rows
    return own.reshape(-1, markets.settings.securities, own.shape[1])[SHADOWS:]


def _tracking(auditor: Auditor, comparator: float, switches: int) -> Check:
    """Fixed-Share's classical bound (Herbster and Warmuth, 1998), at the rate η and the share α:

    regret ≤ (−log min w_1 + J log(M / α) − (T − 1) log(1 − α)) / η + η Σ_t spread(Γ_t)² / 8.
    """
    episode, name = auditor.episode, "tracking bound"
    if episode.fixed_share is None:
        return auditor.check(name, None, "the weights played are not Fixed-Share's own")
    (rate, share), (rounds, levels) = episode.fixed_share, episode.signals.shape
    if rate == 0 or share == 1 or (share == 0 and switches):
        return auditor.check(name, None, "at this rate and share the bound is infinite")
    paths = -math.log(episode.weights[0].min()) - (rounds - 1) * math.log1p(-share)
    paths += switches and switches * math.log(levels / share)
    bound = paths / rate + rate * (np.ptp(episode.signals, axis=1) ** 2).sum() / 8
    regret = episode.surrogate_signal().sum() - comparator
    return auditor.regret_within(bound, regret, bound, comparator, None)
