"""What an env asks of a flow of trades."""

import numpy as np

from liquidity_gym.checks import Array, Floats, Ints
from liquidity_gym.market.compiled import inlined
from liquidity_gym.market.markets import Markets

# The rows of a clock, which has a column for each episode. ROUND counts from 0.
KEY, ROUND, LENGTH = range(3)


class BatchFlow:
    """Trades for a batch of episodes, drawn one round at a time.

    A flow holds settings only. What it remembers of an episode goes in a column of `memory`, which
    the env owns, copies and resets.
    """

    securities = 2
    memory_rows = 0
    reacts = False  # do the trades depend on the policy?

    def start(self, clock: Ints, chosen: Ints | None) -> Array:
        """The memory of new episodes. A replay plays its `chosen` markets, and sets `LENGTH`."""
        return np.zeros((self.memory_rows, clock.shape[1]))

    def draw(self, clock: Ints, memory: Array, markets: Markets, receipt: Floats) -> None:
        """Write this round's trades into `markets.book.trade`. `receipt` is the last round's.

        Episodes that have closed are still in the batch. Their trades are ignored.
        """
        raise NotImplementedError

    def outcome(self, clock: Ints, memory: Array) -> Ints | None:
        """The security that pays in each closed episode (−1 if unknown), if the flow has any."""
        return None

    def private(self, memory: Array) -> dict[str, Floats]:
        """What the harness may record about this round, but no policy may see."""
        return {}


@inlined
def move_gap(trade: Floats, i: int, move: float) -> None:
    """The trade that moves x = q_1 − q_2 by `move`."""
    trade[0, i], trade[1, i] = move / 2, -move / 2
