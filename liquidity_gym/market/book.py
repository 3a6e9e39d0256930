"""Where the numbers of a batch of markets live.

A call into compiled code pays for each array it is given. So all state is one array of shape
(rows, markets) and all settings another, and the records here name their parts.
"""

from typing import NamedTuple

import numpy as np

from liquidity_gym.checks import Floats
from liquidity_gym.market.compiled import inlined, stage


class Terms(NamedTuple):
    """The settings, as compiled code reads them."""

    securities: int
    beta: float
    slippage_weight: float
    liability_weight: float
    fee_rule: int
    centered: bool
    levels: Floats
    offsets: Floats  # what is taken off each raw cost: C_k(0) if centred, else 0
    origins: Floats  # C_k(0) after that
    cone: Floats  # see fees.cone_steps

    def pack(self) -> Floats:
        return np.concatenate([[len(self.levels)], self[:6], *self[6:]], dtype=np.float64)


@stage
def read_terms(packed: Floats) -> Terms:
    """The inverse of `Terms.pack`."""
    m, tables = int(packed[0]), packed[7:]
    return Terms(
        int(packed[1]),
        packed[2],
        packed[3],
        packed[4],
        int(packed[5]),
        packed[6] != 0,
        tables[:m],
        tables[m : 2 * m],
        tables[2 * m : 3 * m],
        tables[3 * m :],
    )


class Book(NamedTuple):
    """Views of the state, for d securities and M levels. The last axis is the market.

    A cost is kept as its *excess* over `top`, the largest payoff. That stays small however large
    the inventory is, so differences of costs lose no digits.
    """

    inventory: Floats  # (d,) q
    prices: Floats  # (d,)
    trade: Floats  # (d,) r
    weights: Floats  # (M,) w
    posterior: Floats  # (M,) π
    level_slippage: Floats  # (M,) S_k
    level_liability: Floats  # (M,) L_k
    signals: Floats  # (M,) Γ_k
    next_weights: Floats  # (M,)
    level_excess: Floats  # (M,) C_k(q) − top
    level_tangent: Floats  # (M,) ∇C_k·r at the old inventory, less the rise in top
    tilt: Floats  # (M,) exp(β (level_excess − peak))
    level_prices: Floats  # (M d,) ∇C_k(q), level by level
    top: Floats  # max_o ρ(o)·q
    peak: Floats  # the largest level_excess
    excess: Floats  # C(q; w) − top
    charge: Floats  # C(q_t; w) − C(q_{t−1}; w)
    slippage: Floats
    liability: Floats
    mixed_signal: Floats  # the realized signal before reweighting and fee
    spare: Floats  # (4,) working space


def book_rows(d: int, m: int) -> int:
    """The rows of state that a `Book` needs."""
    return 3 * d + 9 * m + m * d + 11


@inlined
def open_book(state: Floats, d: int, m: int) -> Book:
    """Name the rows of `state`, in Python or in compiled code."""
    by_level, rest = state[3 * d :], state[3 * d + 9 * m + m * d :]
    return Book(
        state[:d],
        state[d : 2 * d],
        state[2 * d : 3 * d],
        by_level[:m],
        by_level[m : 2 * m],
        by_level[2 * m : 3 * m],
        by_level[3 * m : 4 * m],
        by_level[4 * m : 5 * m],
        by_level[5 * m : 6 * m],
        by_level[6 * m : 7 * m],
        by_level[7 * m : 8 * m],
        by_level[8 * m : 9 * m],
        by_level[9 * m : 9 * m + m * d],
        rest[0],
        rest[1],
        rest[2],
        rest[3],
        rest[4],
        rest[5],
        rest[6],
        rest[7:],
    )


# The rows of a receipt, which is what settling a round returns. The M level signals follow.
RECEIPT = ("payment", "fee", "reweighting", "slippage", "liability", "reward")
PAYMENT, FEE, REWEIGHTING, SLIPPAGE, LIABILITY, REWARD = range(len(RECEIPT))
SIGNALS = len(RECEIPT)
