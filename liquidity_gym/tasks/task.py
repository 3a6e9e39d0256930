"""What the rest of the package asks of a task."""

from collections.abc import Callable
from dataclasses import dataclass

from liquidity_gym.checks import Floats, Ints
from liquidity_gym.market.settings import MarketSettings


@dataclass(frozen=True)
class Task:
    """It decides how policies are tuned, validated, ranked and reported."""

    objective: str  # the measure of an episode, of which less is better; see the glossary
    value: Callable[[Floats, Ints], Floats]  # that, from minus the summed rewards and the rounds
    usual: Callable[[MarketSettings], list[str]]  # the policies of a comparison that names none
    opponents: tuple[str, ...]  # those that a trained agent is set against
    features: str  # the set that a learner is given
    less_comparator: bool = False  # is the comparator's cost taken off the value?
    judges_prices: bool = False  # then other makers can be compared, and rewards have no unit
    spans_worlds: bool = False  # then one set of tuned settings serves every law
    episodes: int | None = None  # enough for an interval, if the usual number is not
