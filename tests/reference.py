"""The market written slowly and plainly, with every outcome listed. It shares no code with ours."""

from itertools import permutations, product

import numpy as np
from scipy.special import logsumexp, softmax


def payoff_table(family, securities):
    if family == "lmsr":
        return np.eye(securities)
    n = next(n for n in range(2, 9) if n * (n - 1) == securities)
    pairs = [(i, j) for i in range(n) for j in range(n) if i != j]
    return np.array(
        [[place[i] < place[j] for i, j in pairs] for place in permutations(range(n))], float
    )


def to_weights(action, held):
    action = np.maximum(action, 0)
    if not action.any():
        return held
    floored = np.maximum(action / action.sum(), 1e-12)
    return floored / floored.sum()


class Reference:
    def __init__(
        self, securities, family="lmsr", levels=(1, 12), beta=1.0, centered=True,
        slippage_weight=1.5, liability_weight=0.375, initial_weights=None, fee="global",
    ):  # fmt: skip
        self.payoffs, self.levels = payoff_table(family, securities), np.array(levels, float)
        self.beta, self.a, self.b, self.fee = beta, slippage_weight, liability_weight, fee
        self.entropy = np.log(len(self.payoffs))
        self.offsets = self.levels * self.entropy * centered
        self.q = np.zeros(securities)
        self.w = to_weights(np.array(initial_weights or np.ones(len(levels))), None)

    def costs(self, q):
        """For inventories of shape (..., d): shape (..., M)."""
        scaled = (q @ self.payoffs.T)[..., None, :] / self.levels[:, None]
        return self.levels * logsumexp(scaled, axis=-1) - self.offsets

    def gradients(self, q):
        return softmax(self.payoffs @ q / self.levels[:, None], axis=1) @ self.payoffs

    def cost(self, q, w):
        return logsumexp(np.log(w) + self.beta * self.costs(q), axis=-1) / self.beta

    def posterior(self, q, w):
        return softmax(np.log(w) + self.beta * self.costs(q))

    def prices(self, q, w):
        return self.posterior(q, w) @ self.gradients(q)

    def cone_fee(self, old, new):
        """The largest fall over every edge of the cone."""
        steps = np.diff(self.levels) * self.entropy
        edges = np.array(list(product((0, 1), repeat=len(steps))))
        logs = self.beta * (np.pad(np.cumsum(steps * edges, 1), ((0, 0), (1, 0))) - self.offsets)
        falls = logsumexp(logs, 1, b=old) - logsumexp(logs, 1, b=new)
        return max(falls.max(), 0.0) / self.beta

    def round(self, trade, action):
        before, q, w, zero = self.q, self.q + trade, self.w, 0 * self.q
        new, top = to_weights(action, w), (self.payoffs @ q).max()
        level_slippage = self.costs(q) - self.costs(before) - self.gradients(before) @ trade
        level_liability = top - (self.costs(q) - self.costs(zero))
        slippage = self.cost(q, w) - self.cost(before, w) - self.prices(before, w) @ trade
        liability = top - (self.cost(q, w) - self.cost(zero, w))
        reweighting = self.cost(q, new) - self.cost(q, w)
        fee = {"global": self.cone_fee(w, new), "pathwise": max(-reweighting, 0), "none": 0}[
            self.fee
        ]
        mean = level_slippage.mean()
        self.q, self.w = q, new
        return {
            "inventory": q,
            "prices": self.prices(q, w),
            "weights": w,
            "posterior": self.posterior(q, w),
            "level_slippage": level_slippage,
            "level_liability": level_liability,
            "signals": self.a * (level_slippage - mean) + self.b * level_liability,
            "slippage": slippage,
            "liability": liability,
            "reweighting": reweighting,
            "fee": fee,
            "payment": self.cost(q, new) - self.cost(before, w) + fee,
            "reward": -(self.a * (slippage - mean + reweighting + fee) + self.b * liability),
        }
