"""From a belief about the best level to a market that is good to trade in."""

import numpy as np

from liquidity_gym.checks import Array, Floats
from liquidity_gym.market.ladder import blend, depth_of

MOST_FALL, MOST_RISE = 0.85, 1.2


def toward(levels: Floats, wanted: Floats, present: Floats) -> Floats:
    """The weights of each wanted depth, or of the nearest that is a small step from `present`."""
    depth = depth_of(levels, present)
    return blend(levels, np.minimum(np.maximum(wanted, MOST_FALL * depth), MOST_RISE * depth))


def focus(levels: Floats, beliefs: Array, present: Floats) -> Floats:
    """A step toward the depth exp(Σ w_k log b_k). Both have a row of weights for each market.

    A row that holds, or that is not finite, is left for the market to answer.
    """
    weights = np.maximum(beliefs, 0.0)
    total = weights.sum(axis=1)
    with np.errstate(all="ignore"):
        wanted = np.exp(depth_of(np.log(levels), weights) / total)
    is_belief = (total > 0) & np.isfinite(beliefs).all(axis=1)
    return np.where(is_belief[:, None], toward(levels, wanted, present), beliefs)
