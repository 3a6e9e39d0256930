"""A market that runs its policy on real trades, one at a time, for as long as they come."""

import copy
import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from liquidity_gym.checks import LARGEST, Floats, InputError, number, plain, positive, whole
from liquidity_gym.envs.episodes import seed_array
from liquidity_gym.envs.presets import CrowdPreset
from liquidity_gym.envs.scenarios import Scenario, make_scenario
from liquidity_gym.flows.draws import episode_keys
from liquidity_gym.harness.policies.custom import OnePerEpisode
from liquidity_gym.harness.policies.specs import enter
from liquidity_gym.live import file
from liquidity_gym.live.books import Books, Ledger
from liquidity_gym.live.controller import Controller, check_restores, restored, saved_policy
from liquidity_gym.live.rounds import Offer, Rounds
from liquidity_gym.market.adaptive import OneMarket
from liquidity_gym.market.families import CustomFamily
from liquidity_gym.market.markets import Markets
from liquidity_gym.market.settings import MarketSettings
from liquidity_gym.storage import as_path

_OF_TRADERS = {"tape", "flow", "replay", "stretch", "max_episode_steps", *CrowdPreset.changeable}


@dataclass(frozen=True)
class Preview:
    """What a trade would do. payment = cost + fee, and the rest is as it would leave the market."""

    cost: float
    fee: float
    payment: float
    prices: Floats
    depth: float


class LiveMarket(OneMarket):
    """`policy` is any spec that `evaluate` takes, and `settings` are arguments of the env.

    They default to those of `scenario`. `horizon` is the number of rounds that the policy is told
    to expect; after that it is told that half the time is left. `seed` seeds a learner's `rng`.
    The policy is shown nothing until trades add up to a spread of `least_trade` shares.
    Threads may share a market: its calls take turns. Processes each have a copy; see `save`.
    """

    def __init__(
        self,
        policy: Any = "bet-size",
        *,
        scenario: str = "crowd",
        seed: int = 0,
        least_trade: float = 0.0,
        **settings: Any,
    ) -> None:
        if unknown := settings.keys() & _OF_TRADERS:
            raise InputError(
                f"{unknown.pop()} is for simulated traders, and these are real; drop it"
            )
        if isinstance(policy, Mapping) and policy.get("fee_cap", 0) is None:
            policy = dict(policy)
            settings |= {key: policy.pop(key) for key in ("fee_cap", "fee") if key in policy}
        # Real traders can do without a cap, which the simulated crowd cannot.
        later = {}
        if settings.get("fee_cap", 0) is None:
            later = {"fee_cap": settings.pop("fee_cap"), "fee": settings.pop("fee", "global")}
        entrant = enter(policy, replace(make_scenario(scenario, **settings), is_live=True))
        built = replace(entrant.scenario, market=replace(entrant.scenario.market, **later))
        self._open(built, entrant.policy, seed, least_trade)

    def _open(self, scenario: Scenario, policy: Any, seed: int, least_trade: float) -> None:
        super().__init__(scenario.market)
        self._name, self._seed, self._trades = scenario.name, whole("seed", seed, 0), 0
        if isinstance(policy, OnePerEpisode):
            episode_keys(seed_array([seed]), np.zeros(1, np.int64), keys := np.empty(1, np.int64))
            policy = policy.for_episodes(keys, np.array([scenario.horizon]))
        self._fresh, least_trade = Controller(policy), number("least_trade", least_trade)
        self._rounds = Rounds(self._market, self._fresh, scenario.horizon, least_trade)
        self._ledger, self._outcome = Ledger(scenario.market.securities), file.UNRECORDED
        self._lock, self._files = threading.RLock(), dict[Path, str]()

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return copy.deepcopy({key: v for key, v in vars(self).items() if key != "_lock"})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    def _look(self) -> Markets:
        with self._lock:
            return self._rounds.market.take(np.array([0]))

    @property
    def trades(self) -> int:
        """How many have been made."""
        return self._trades

    def position(self, trader: str) -> Floats:
        """The shares of each outcome that this trader holds."""
        with self._lock:
            return self._ledger.position(trader)

    def _offer(self, shares: Floats) -> Offer:
        self._check_open()
        if not self._settings.rules.buys_back and shares.min() < 0:
            raise InputError(f"{self._settings.maker} only sells; buy the other outcome instead")
        return self._rounds.offer(shares)

    def quote(self, trade: Any) -> float:
        """All that `trade` would cost, the policy's move included. Nothing changes."""
        with self._lock:
            return self._offer(self._vector("a trade", trade)).payment

    def preview(self, trade: Any) -> Preview:
        """What `trade` would cost and do. Nothing changes."""
        with self._lock:
            offer, after = self._offer(self._vector("a trade", trade)), self._rounds.spare
            depth = after.book.weights[:, 0].dot(self._settings.terms.levels)
            prices = after.prices()[:, 0].copy()
            return Preview(
                offer.payment - offer.fee, offer.fee, offer.payment, prices, float(depth)
            )

    def trade(self, trade: Any, limit: float | None = None, *, trader: str | None = None) -> float:
        """Execute `trade` and return what was paid. If that is over `limit`, nothing changes.

        A named `trader` can sell only what they hold.
        """
        most = math.inf if limit is None or limit == math.inf else number("limit", limit, -LARGEST)
        shares = self._vector("a trade", trade)
        with self._lock:
            offer = self._offer(shares)
            if offer.payment > most:
                raise InputError(
                    f"this trade costs {offer.payment!r}, over its limit of {most!r}, and was not "
                    "made; raise the limit, or buy less"
                )
            payment = Fraction(offer.payment)
            if trader is not None:
                self._ledger.enter(trader, self._ledger.after(trader, shares), payment)
            self._rounds.take(offer)
            self._collected, self._trades = self._collected + payment, self._trades + 1
            return offer.payment

    def shares_for(
        self, outcome: int, stake: float | None = None, *, price: float | None = None
    ) -> Floats:
        """The largest purchase of this outcome that `stake` pays for, and that keeps to `price`.

        With a `price` alone, it is the trade that moves the outcome there, which may be a sale.
        """
        d, step = self._settings.securities, self._settings.levels[0]
        unit = (np.arange(d) == whole("outcome", outcome, 0, d - 1)).astype(np.float64)
        if stake is None and price is None:
            raise InputError("say how much to buy; try shares_for(0, stake=10) or price=0.6")
        most = math.inf if stake is None else positive("stake", stake)
        with self._lock:
            if price is None:
                return _largest(lambda size: self.quote(size * unit) <= most, most / 2) * unit
            price = number("price (above 0 and below 1)", price, 1e-12, 1 - 1e-12)
            sign = -1.0 if stake is None and self.prices[outcome] > price else 1.0

            def fits(size: float) -> bool:
                after = self.preview(sign * size * unit)
                return after.payment <= most and sign * (after.prices[outcome] - price) <= 0

            return sign * _largest(fits, min(step, most / 2)) * unit + 0.0

    def settle(self, outcome: Any) -> Books:
        """Close the market and pay out. `outcome` is the index of the security that pays."""
        with self._lock:
            super().settle(outcome)
            self._outcome = plain(outcome)
            return self._closed_books()

    def void(self) -> Books:
        """Close the market with no outcome. Each gets what they paid, less what they were paid."""
        with self._lock:
            self._check_open()
            self._settled, self._outcome = True, None
            return self._closed_books()

    @property
    def books(self) -> Books | None:
        """What `settle` or `void` returned, or None while the market is open."""
        with self._lock:
            return self._closed_books() if self._settled else None

    def _closed_books(self) -> Books:
        outcome, collected = self._outcome, self._collected
        if outcome == file.UNRECORDED:
            return Books(float(collected), math.nan, math.nan, {}, math.nan, outcome, False)
        if outcome is None:
            return self._ledger.voided(collected)
        return self._ledger.settled(collected, self.inventory, self._payoffs(outcome), outcome)

    def to_dict(self) -> dict[str, Any]:
        """The whole market as plain JSON, for a database of your own."""
        if isinstance(self._settings.costs, CustomFamily):
            raise InputError("a cost family of your own cannot be saved; use a built-in one")
        with self._lock:
            rounds = self._rounds
            policy = rounds.controller.describe()
            check_restores(rounds.controller, self._fresh, policy)
            opening = {
                "scenario": self._name,
                "market": self._settings.as_json(),
                "horizon": rounds.horizon,
                "seed": self._seed,
                "least_trade": rounds.least_trade,
            }
            accounts = {
                "trades": self._trades,
                "collected": str(self._collected),
                "traders": self._ledger.describe(),
                "settled": self._settled,
                "outcome": self._outcome,
            }
            return file.HEADER | opening | rounds.describe() | accounts | {"policy": plain(policy)}

    @classmethod
    def from_dict(cls, content: Any, policy: Any = None) -> "LiveMarket":
        """The market that `to_dict` gave. It holds no code, so give your own `policy` again."""
        with file.reading(content) as saved:
            described = saved["policy"]
            if "yours" in described and policy is None:
                raise InputError(
                    "this market was saved with a policy of your own, whose code it does not hold; "
                    "pass it again, as policy=..."
                )
            if "yours" not in described and policy is not None:
                raise InputError("this saved market holds its own policy; drop policy=")
            scenario = replace(
                make_scenario(saved["scenario"].replace("replay", "regimes")),
                market=MarketSettings(**saved["market"]),
                horizon=whole("horizon", saved["horizon"]),
                is_live=True,
            )
            actor = (
                saved_policy(described, scenario)
                if policy is None
                else enter(policy, scenario).policy
            )
            market = cls.__new__(cls)
            market._open(scenario, actor, saved["seed"], saved["least_trade"])
            market._rounds.restore(saved)
            market._rounds.controller = restored(market._fresh, described)
            market._ledger.restore(saved["traders"])
            market._trades = whole("trades", saved["trades"], 0)
            market._collected = Fraction(saved["collected"])
            market._settled, market._outcome = bool(saved["settled"]), saved["outcome"]
            return market

    def save(self, path: str | Path) -> None:
        """Write the market as text. A reader, or a crash, finds the old file or the new one.

        If another process has saved there since this market loaded or saved it, this refuses.
        Another market's trades are kept, in a file beside it.
        """
        path = as_path(path).resolve()
        with self._lock:
            self._files[path] = file.write_market(path, self.to_dict(), self._files.get(path))

    @classmethod
    def load(cls, path: str | Path, policy: Any = None) -> "LiveMarket":
        """The market as it was saved. A file runs no code, so give your own `policy` again."""
        content, checksum = file.read_market(path := as_path(path).resolve())
        market = cls.from_dict(content, policy)
        market._files[path] = checksum
        return market


def _largest(fits: Callable[[float], bool], guess: float) -> float:
    """Where `fits` stops holding, by doubling from `guess` and then halving."""
    low, high = 0.0, guess
    while fits(high):
        low, high = high, 2 * high
    while high - low > 1e-13 * high and high > 2e-13 * guess:
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low
