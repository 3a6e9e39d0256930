"""What all baselines share: Stable-Baselines3's `predict`, and how their settings are searched."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from liquidity_gym.checks import Array, Floats, InputError
from liquidity_gym.envs.layout import layout_of
from liquidity_gym.market.settings import MarketSettings

Seen = dict[str, Floats]  # the observation's parts by name, each of shape (markets, size)
State = tuple[Array, ...]  # each with the market on its first axis


class Policy(Protocol):
    """Anything that chooses weights, for one observation or for a batch."""

    def predict(
        self,
        observation: Array,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, Any]: ...


@dataclass(frozen=True)
class Axis:
    """A setting to tune: its limits, where the search starts, and whether it is a probability.

    A setting is searched in log x, and a probability in log(−log x).
    """

    low: float
    high: float
    starts: tuple[float, ...]
    probability: bool = False


class Learner:
    """A policy given by `start` and `update`. It keeps nothing: `predict` hands its state back.

    `settings` has a value for each name in `search`. While tuning, each is a column of shape
    (markets, 1), so that one batch tries many values.
    """

    axes: ClassVar[dict[str, Axis]] = {}

    def __init__(self, market: MarketSettings, **settings: Any) -> None:
        self.market, self.layout, self.settings = market, layout_of(market), settings

    @classmethod
    def search(cls, market: MarketSettings) -> dict[str, Axis]:
        return cls.axes

    def start(self, seen: Seen) -> State:
        """The state before round 1."""
        return ()

    def update(self, seen: Seen, state: State) -> tuple[Array, State]:
        """The next weights, of shape (markets, M), and the next state."""
        raise NotImplementedError

    def predict(
        self,
        observation: Array,
        state: State | None = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[Array, State]:
        """The action, and the state to pass to the next call. A first round starts afresh."""
        rows = observation_rows(observation, self.layout["time_left"].stop)
        seen = {name: rows[:, part] for name, part in self.layout.items()}
        first = starting(rows, episode_start)
        if state is None or first.all():
            state = self.start(seen)
        elif first.any():
            pairs = zip(self.start(seen), state, strict=True)
            state = tuple(np.where(first, new.T, old.T).T for new, old in pairs)
        weights, state = self.update(seen, state)
        action = np.broadcast_to(weights, seen["weights"].shape).astype(np.float32)
        return (action if np.ndim(observation) == 2 else action[0]), state


def observation_rows(observation: Any, size: int) -> Floats:
    """One observation or a batch, as float64 of shape (markets, size)."""
    rows = np.array(observation, dtype=np.float64, ndmin=2)
    if rows.ndim != 2 or rows.shape[1] != size:
        raise InputError(
            f"this policy reads the env's own observation of {size} numbers, got shape "
            f"{np.shape(observation)}; make it for this env, without observation wrappers"
        )
    return rows


def starting(rows: Floats, episode_start: Any) -> Array:
    """Which rows are in their first round, by their `time_left` or by the caller's word."""
    first = rows[:, -1] == 1
    return first if episode_start is None else first | np.asarray(episode_start, bool)


def log_normalised(logs: Floats) -> Floats:
    """Log-weights shifted so that the weights along the last axis sum to 1."""
    logs = logs - logs.max(axis=-1, keepdims=True)
    return logs - np.log(np.exp(logs).sum(axis=-1, keepdims=True))
