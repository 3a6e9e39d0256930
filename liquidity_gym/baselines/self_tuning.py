"""A Fixed-Share that chooses its own rate and share as it goes."""

import numpy as np

from liquidity_gym.baselines.adahedge import adahedge_start, adahedge_step
from liquidity_gym.baselines.hedge import share_step
from liquidity_gym.baselines.learner import Learner, Seen, State
from liquidity_gym.checks import Array, Floats

# Rates are per unit of the signal. The share caps a lead in summed signal at log(1/α) / η.
_PAIRS = [(rate, np.exp(-rate * cap)) for rate in (0.5, 4.0, 30.0) for cap in (0.5, 2.0, 6.0, 18.0)]


class SelfTuningFixedShare(Learner):
    """Runs twelve Fixed-Shares, and lets AdaHedge blend them by their signals and their moves.

    The blend is geometric. In a plain mean the least decided learner would set the prices.
    """

    reads_signals = True

    def start(self, seen: Seen) -> State:
        logs = np.repeat(np.log(seen["weights"])[:, None], len(_PAIRS), axis=1)
        return logs, *adahedge_start(len(logs), len(_PAIRS))

    def update(self, seen: Seen, state: State) -> tuple[Array, State]:
        signals, old = seen["signals"][:, None], np.exp(state[0])
        settings, m = np.divide(_PAIRS, [self.market.scoring.unit, 1]), old.shape[2]
        repeated = signals.repeat(len(_PAIRS), axis=1).reshape(-1, m)
        logs = share_step(state[0].reshape(-1, m), repeated, settings).reshape(old.shape)
        losses = (old * signals).sum(axis=2) + self._moving_cost(np.exp(logs) - old)
        trust, blender = adahedge_step(losses, *state[1:])
        blend = (trust[..., None] * logs).sum(axis=1)
        return np.exp(blend - blend.max(axis=1, keepdims=True)), (logs, *blender)

    def _moving_cost(self, change: Floats) -> Floats:
        """A round trip between levels costs a |C_j(0) − C_k(0)| in raw costs; a move pays half."""
        depth = (change * self.market.raw_origins).sum(axis=2)
        return self.market.terms.slippage_weight * np.abs(depth) / 2
