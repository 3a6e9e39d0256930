"""The paper's theorems as checks on a played episode. A margin below zero is a failure."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from liquidity_gym.checks import Floats, InputError
from liquidity_gym.market.episode import Episode
from liquidity_gym.market.ladder import blend
from liquidity_gym.market.markets import Markets
from liquidity_gym.market.mixture.cap import allow
from liquidity_gym.market.settings import MarketSettings

SAFE_FEES = (
    "global",
    "tight",
    "flat",
)  # never below the largest fall in the cost, at any inventory
_RAW = "the costs are raw, and the liability lemma needs C_k(0) = 0"


@dataclass(frozen=True)
class Check:
    """One claim about one episode."""

    name: str
    margin: float | None  # the room to spare at the tightest point; None if there is none to test
    holds: bool  # the margin is at least zero, up to rounding
    unmet: str | None = None  # the assumption that fails, if the claim does not apply
    detail: str = ""
    is_vacuous: bool = False  # it would hold for the worst policy too, and so says nothing

    @property
    def breach(self) -> bool:
        """The claim applies and fails."""
        return self.unmet is None and not self.holds


def check_guarantees(
    episode: Episode, comparator: float, switches: int, on_windows: Callable[[int], None]
) -> list[Check]:
    """Every claim, given the comparator's cost. `on_windows` counts the windows of trades tried."""
    market, a = episode.market, episode.market.slippage_weight
    rounding = 1e-9 * (1 + np.abs(episode.inventory).max() + market.levels[-1] + 1 / market.beta)

    def check(name: str, margin: float | None, unmet: str | None, detail: str = "") -> Check:
        return Check(name, margin, margin is None or bool(margin >= -rounding), unmet, detail)

    weak_fee, raw = _weak_fee(episode), None if market.centered else _RAW
    profit, first, last = best_sure_profit(episode, on_windows)
    window = (
        f"a sure profit of {profit:.4g} in rounds {first} to {last}" if profit > rounding else ""
    )
    bound, papers = loss_bound(market), papers_loss_bound(market)
    loss = market.costs.max_payoff(episode.inventory.T) - np.cumsum(episode.payment)
    no_bound = None if math.isfinite(bound) else "the family has no slope_range"

    lemma = (episode.weights * episode.level_liability).sum(axis=1) - episode.liability
    surrogate, mismatch, drift = episode.surrogate_signal(), episode.mismatch(), episode.drift()
    bridge = surrogate + mismatch + drift - episode.mixed_signal()
    transfer = surrogate + np.abs(mismatch) + drift + episode.update_bound() + a * episode.fee
    reweighting = episode.update_bound() - a * episode.reweighting
    return [
        check("no arbitrage", -profit, weak_fee, window),
        check("bounded loss", None if no_bound else papers - loss.max(), no_bound or weak_fee),
        check("opening loss bound", None if no_bound else bound - loss.max(), no_bound or weak_fee),
        check("fee cap", *_under_the_cap(episode)),
        check("liability lemma", lemma.min(), raw),
        check("bridge inequality", bridge.min(), raw),
        check("transfer inequality", (transfer - episode.realized_signal()).min(), raw),
        check("update bound", reweighting.min(), None),
        _tracking(episode, comparator, switches, check, raw),
        check("profitable sizes", *_upside(episode)),
    ]


def _tracking(
    episode: Episode, comparator: float, switches: int, check: Callable[..., Check], raw: str | None
) -> Check:
    """The regret bound. Only its sum over the rounds is proved, and so checked."""
    allowance, bound = episode.tracking_allowance(switches), episode.regret_bound(switches)
    regret = episode.realized_signal().sum() - comparator
    tracks = check("", allowance - (episode.surrogate_signal().sum() - comparator), None).holds
    no_learner = None if tracks else "the policy lacks the tracking regret that the theorem assumes"
    is_vacuous = bool(episode.signals.max(axis=1).sum() - comparator <= allowance)
    said = [f"the bound is {bound / regret:.3g} times the regret"] if regret > 0 else []
    said += ["always picking the worst level would pass too"] * is_vacuous
    found = check("tracking bound", bound - regret, raw or no_learner, "; ".join(said))
    return replace(found, is_vacuous=is_vacuous)


def _level_losses(market: MarketSettings) -> Floats | None:
    """The most by which each level's cost can lie below the largest payoff: B_k, if centred."""
    slopes = market.costs.slope_range
    return None if slopes is None else market.terms.offsets - slopes[0] * market.terms.levels


def loss_bound(market: MarketSettings) -> float:
    """C(0; w_1) − (1/β) log Σ_k w_{1,k} exp(−β B_k): traders fund all depth beyond the opening's.

    Infinite for a family that does not give its `slope_range`.
    """
    if (losses := _level_losses(market)) is None:
        return math.inf
    opening = Markets.open(market).book
    mixed = np.logaddexp.reduce(np.log(opening.weights[:, 0]) - market.beta * losses) / market.beta
    return float(opening.excess[0] - mixed)


def opening_for(market: MarketSettings, budget: float) -> Floats:
    """The deepest blend of neighbouring levels that can lose no more than `budget`."""
    losses = _level_losses(market)
    if losses is None or not market.centered:
        raise InputError("a budget needs centred costs of a family with a slope_range")
    if not losses[0] * (1 - 1e-9) <= budget <= losses[-1] * (1 + 1e-9):
        raise InputError(
            f"these levels lose from {losses[0]:.4g} to {losses[-1]:.4g}, so they cannot use a "
            f"budget of {budget:g}; change the budget, the levels or the scale"
        )
    # The bound's exponential is linear in the weights, as the depth is.
    rungs, wanted = -np.expm1(-market.beta * losses), -np.expm1(-market.beta * np.array([budget]))
    return blend(rungs, wanted)[0]


def papers_loss_bound(market: MarketSettings) -> float:
    """max_k B_k + (log M) / β + C(0; w_1)."""
    if (losses := _level_losses(market)) is None:
        return math.inf
    opening = Markets.open(market).book.excess[0]
    return float(losses.max() + math.log(len(market.levels)) / market.beta + opening)


def _before_each_trade(episode: Episode) -> tuple[Markets, Floats]:
    """A batch with a market for each round, as its trader found it, and their inventories."""
    batch = Markets.open(episode.market, len(episode.fee))
    q = np.pad(episode.inventory, ((1, 0), (0, 0)))[:-1].T
    batch.place(q, episode.weights.T)
    return batch, q


def _under_the_cap(episode: Episode) -> tuple[float | None, str | None]:
    """The least that was left of any round's allowance."""
    if episode.market.fee_cap is None:
        return None, "the market has no fee_cap"
    prices, allowance = _before_each_trade(episode)[0].book.prices, np.empty(len(episode.fee))
    allow(episode.market.fee_cap, prices, episode.trade.T.copy(), allowance)
    return float((allowance - episode.reweighting - episode.fee).min()), None


def best_sure_profit(episode: Episode, on_windows: Callable[[int], None]) -> tuple[float, int, int]:
    """The most that a window of trades gains in its worst outcome, and the window's ends."""
    held = np.pad(episode.inventory, ((1, 0), (0, 0))).T.copy()
    paid = np.pad(np.cumsum(episode.payment), (1, 0))
    best = (-math.inf, 0, 0)
    for length in range(1, len(paid)):
        least_payoff = -episode.market.costs.max_payoff(held[:, :-length] - held[:, length:])
        profit = least_payoff - (paid[length:] - paid[:-length])
        start = int(profit.argmax())
        best = max(best, (float(profit[start]), start + 1, start + length))
        on_windows(len(profit))
    return best


def _weak_fee(episode: Episode) -> str | None:
    market, q = episode.market, episode.inventory.T
    if market.fee_radius is not None:
        spread = (market.costs.max_payoff(q) + market.costs.max_payoff(-q)).max()
        left = f"payoffs came to differ by {spread:.4g}, past fee_radius={market.fee_radius:g}"
        return left if spread > market.fee_radius else None
    if market.fee in SAFE_FEES:
        return None
    return f"fee={market.fee!r} can be below the largest fall in the cost"


def _upside(episode: Episode) -> tuple[float | None, str | None, str]:
    """The least true profit inside the interval that the theorem promises, over all rounds.

    A buyer of s shares of the cheapest security gains at least −F + (1 − p) s − L s² / 2 if it
    pays. F bounds fee and reweighting, and L = 1 / (2 b_1) + β bounds the curvature.
    """
    market, rounds = episode.market, np.arange(len(episode.fee))
    if not isinstance(market.family, str):
        return None, "the family's curvature is unknown", ""
    batch, q = _before_each_trade(episode)
    cheapest, edge = batch.book.prices.argmin(axis=0), 1 - batch.book.prices.min(axis=0)
    excess = batch.book.excess.copy()
    moved = np.abs(np.log(episode.next_weights / episode.weights)).max(axis=1) / market.beta
    curvature = 1 / (2 * market.levels[0]) + market.beta
    room = edge**2 - 2 * curvature * (episode.fee + moved)
    if not (stable := room > 0).any():
        return None, "the weights moved too far in every round", ""

    batch.place(q, episode.next_weights.T)
    fixed = batch.book.excess - excess + episode.fee
    sizes: Floats = (edge + np.outer([-0.98, 0, 0.98], np.sqrt(room.clip(min=0)))) / curvature
    bought = np.eye(market.securities)[:, cheapest]
    margin = min((size - batch.quote(size * bought)[0] - fixed)[stable].min() for size in sizes)
    low, high = np.median(sizes[::2, stable], axis=1)
    detail = f"typically {low:.3g} to {high:.3g} shares, in {stable.sum()} of {len(rounds)} rounds"
    return float(margin), None, detail
