"""Moving along the levels. Weights have the *depth* Σ w_k b_k."""

import numpy as np

from liquidity_gym.checks import Floats
from liquidity_gym.compiling.kernels import kernel


@kernel
def _blend(levels: Floats, depths: Floats, out: Floats) -> None:
    for i in range(len(depths)):
        k = 0
        while k + 2 < len(levels) and levels[k + 1] < depths[i]:
            k += 1
        share = min(max((depths[i] - levels[k]) / (levels[k + 1] - levels[k]), 0.0), 1.0)
        out[i, k], out[i, k + 1] = 1 - share, share


def blend(levels: Floats, depths: Floats) -> Floats:
    """For each depth, the weights of the two neighbouring levels that have it, or the nearest end.

    A blend of far levels would have it too, but is a poor market.
    """
    if len(levels) == 1:
        return np.ones((depths.size, 1))
    out = np.zeros((depths.size, len(levels)))
    _blend(levels, depths.ravel(), out)
    return out


def depth_of(levels: Floats, weights: Floats) -> Floats:
    """For weights of shape (markets, M). It is summed row by row, so the batch changes nothing."""
    return (weights * levels).sum(axis=1)
