"""The work-function algorithm (Borodin, Linial and Saks, 1992): move only once it has paid off."""

from typing import ClassVar

import numpy as np

from liquidity_gym.baselines.learner import Axis, Learner, Seen, State
from liquidity_gym.checks import Array, Floats


class Lazy(Learner):
    """Keeps W_k, the least cost of ending at level k with moves paid for, and follows it lazily.

    A move from the lowest level to the deepest is priced at `bound`, and others in proportion.
    With two levels: move once the summed signal gap, clipped to ±bound, reaches the other end.
    """

    axes: ClassVar = {"bound": Axis(1e-9, 1e9, (0.01, 0.1, 1.0, 10.0, 100.0, 1e3))}

    def _distances(self) -> Floats:
        levels = np.array(self.market.levels)
        apart = np.abs(levels[:, None] - levels) / (np.ptp(levels) or 1.0)
        return np.reshape(self.settings["bound"], (-1, 1, 1)) * apart

    def start(self, seen: Seen) -> State:
        level = seen["weights"].argmax(axis=1)
        return self._from(level), level

    def _from(self, level: Array) -> Floats:
        return np.take_along_axis(self._distances(), level[:, None, None], axis=1)[:, 0]

    def update(self, seen: Seen, state: State) -> tuple[Array, State]:
        work = ((state[0] + seen["signals"])[:, None] + self._distances()).min(axis=2)
        work -= work.min(axis=1, keepdims=True)
        # Staying always ties with the best move, so the small discount is what favours moving.
        level = (work + (1 - 1e-9) * self._from(state[1])).argmin(axis=1)
        return np.eye(work.shape[1])[level], (work, level)
