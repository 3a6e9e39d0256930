"""A market that runs its policy on real trades, one at a time, for as long as they come."""

import math
import threading
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from liquidity_gym.checks import LARGEST, Floats, InputError, floats, number, plain, positive, whole
from liquidity_gym.envs.episodes import seed_array, write_observations
from liquidity_gym.envs.layout import layout_of
from liquidity_gym.envs.scenarios import Scenario, make_scenario
from liquidity_gym.flows.draws import episode_keys
from liquidity_gym.harness.policies.custom import OnePerEpisode
from liquidity_gym.harness.policies.specs import enter
from liquidity_gym.live.controller import Controller, check_restores, restored, saved_policy
from liquidity_gym.live.file import read_market, write_market
from liquidity_gym.market.adaptive import OneMarket, Settlement, at_least_free
from liquidity_gym.market.book import PAYMENT, REWARD
from liquidity_gym.market.families import CustomFamily
from liquidity_gym.market.families.two_outcomes import LiquiditySensitive
from liquidity_gym.market.markets import Markets
from liquidity_gym.market.settings import MarketSettings
from liquidity_gym.storage import as_path

_OF_TRADERS = {"tape", "flow", "replay", "size_spread", "stretch", "max_episode_steps"}
_OF_TRADERS |= {"volatility", "news_chance"}


class _Offer(NamedTuple):
    """A round that has been played on the spare market, and not yet taken."""

    trade: bytes
    payment: float
    controller: Controller


class LiveMarket(OneMarket):
    """`policy` is any spec that `evaluate` takes, and `settings` are arguments of the env.

    They default to those of `scenario`. `horizon` is the number of trades that the policy is told
    to expect; after that it is told that half the time is left. `seed` seeds a learner's `rng`.
    Threads may share a market: its calls take turns. Processes each have a copy; see `save`.
    """

    def __init__(
        self, policy: Any = "bet-size", *, scenario: str = "crowd", seed: int = 0, **settings: Any
    ) -> None:
        if unknown := settings.keys() & _OF_TRADERS:
            raise InputError(
                f"{unknown.pop()} is for simulated traders, and these are real; drop it"
            )
        if isinstance(policy, Mapping) and policy.get("fee_cap", 0) is None:
            policy = dict(policy)
            settings |= {key: policy.pop(key) for key in ("fee_cap", "fee") if key in policy}
        # Real traders can do without a cap, which the simulated crowd cannot.
        is_uncapped = settings.get("fee_cap", 0) is None
        later = (
            {"fee_cap": settings.pop("fee_cap"), "fee": settings.pop("fee", "global")}
            if is_uncapped
            else {}
        )
        entrant = enter(policy, make_scenario(scenario, **settings))
        built = replace(entrant.scenario, market=replace(entrant.scenario.market, **later))
        self._open(built, entrant.policy, whole("seed", seed, 0))

    def _open(self, scenario: Scenario, policy: Any, seed: int) -> None:
        super().__init__(scenario.market)
        self._horizon, self._seed, self._rounds = scenario.horizon, seed, 0
        self._name, self._spare = scenario.name, self._market.take(np.array([0]))
        self._width = layout_of(scenario.market)["time_left"].stop
        if isinstance(policy, OnePerEpisode):
            episode_keys(seed_array([seed]), np.zeros(1, np.int64), keys := np.empty(1, np.int64))
            policy = policy.for_episodes(keys, np.array([scenario.horizon]))
        self._controller, self._offer = Controller(policy), None  # type: Controller, _Offer | None
        self._fresh = self._controller
        self._lock, self._files = threading.RLock(), dict[Path, str]()
        self._negligible = 1e-9 * scenario.market.levels[0]

    @property
    def trades(self) -> int:
        """How many have been made."""
        return self._rounds

    def quote(self, trade: Any) -> float:
        """All that `trade` would cost, the policy's move included. Nothing changes."""
        with self._lock:
            return self._play(trade).payment

    def trade(self, trade: Any, limit: float | None = None) -> float:
        """Execute `trade` and return what was paid. If that is over `limit`, nothing changes."""
        most = math.inf if limit is None or limit == math.inf else number("limit", limit, -LARGEST)
        with self._lock:
            offer = self._play(trade)
            if offer.payment > most:
                raise InputError(
                    f"this trade costs {offer.payment!r}, over its limit of {most!r}, and was not "
                    "made; raise the limit, or buy less"
                )
            self._market, self._spare, self._offer = self._spare, self._market, None
            self._controller, self._rounds = offer.controller, self._rounds + 1
            self._collected += Fraction(offer.payment)
            return offer.payment

    def shares_for(self, outcome: int, stake: float) -> Floats:
        """The largest trade in this security alone that `stake` pays for, all in."""
        d, stake = self._settings.securities, positive("stake", stake)
        unit = (np.arange(d) == whole("outcome", outcome, 0, d - 1)).astype(np.float64)
        with self._lock:
            low, high = 0.0, stake / 2
            while self.quote(high * unit) <= stake:
                low, high = high, 2 * high
            while high - low > 1e-13 * high and high > 1e-13 * stake:
                middle = (low + high) / 2
                low, high = (middle, high) if self.quote(middle * unit) <= stake else (low, middle)
            return low * unit

    def settle(self, outcome: Any) -> Settlement:
        """Close the market and pay out. `outcome` is the index of the security that pays."""
        with self._lock:
            return super().settle(outcome)

    def _look(self) -> Markets:
        with self._lock:
            return self._market.take(np.array([0]))

    def _play(self, trade: Any) -> _Offer:
        """The round that the envs play. The last offer is kept, so a random policy honours it."""
        self._check_open()
        shares = floats(
            "a trade (one number for each security)", trade, (self._settings.securities,)
        )
        if self._offer and self._offer.trade == shares.tobytes():
            return self._offer
        if isinstance(self._settings.costs, LiquiditySensitive) and shares.min() < 0:
            raise InputError("ls-lmsr only sells; buy the other outcome instead")
        self._offer, market, t = None, self._spare, self._rounds
        market.state[:] = self._market.state
        market.book.trade[:, 0] = shares
        market.trade()
        clock = np.array([[0], [t + 1], [self._horizon if t < self._horizon else 2 * t]])
        write_observations(
            market.state, clock, 0, observation := np.empty((1, self._width), np.float32)
        )
        action, policy, state = self._controller.answer(
            observation, t == 0, len(self._settings.levels)
        )
        receipt = market.reweight(action)
        payment = at_least_free(receipt.item(PAYMENT), shares)
        # A payment so large that its rounding could eat into the loss bound is rounded up.
        payment += 2 * step if (step := math.ulp(payment)) > self._negligible else 0.0
        self._offer = _Offer(
            shares.tobytes(), payment, Controller(policy, state, -receipt.item(REWARD))
        )
        return self._offer

    def save(self, path: str | Path) -> None:
        """Write the market as text. A reader, or a crash, finds the old file or the new one.

        If another process has saved there since this market loaded or saved it, this refuses.
        Another market's trades are kept, in a file beside it.
        """
        path, settings = as_path(path).resolve(), self._settings
        if isinstance(settings.costs, CustomFamily):
            raise InputError("a cost family of your own cannot be saved; use a built-in one")
        with self._lock:
            content: dict[str, Any] = {
                "scenario": self._name,
                "market": settings.as_json()
                | (
                    {"alpha": settings.costs.alpha}
                    if isinstance(settings.costs, LiquiditySensitive)
                    else {}
                ),
                "horizon": self._horizon,
                "seed": self._seed,
                "trades": self._rounds,
                "inventory": self.inventory,
                "weights": self.weights,
                "collected": str(self._collected),
                "settled": self._settled,
                "policy": self._controller.describe(),
            }
            check_restores(self._controller, self._fresh, content["policy"])
            self._files[path] = write_market(path, plain(content), self._files.get(path))

    @classmethod
    def load(cls, path: str | Path, policy: Any = None) -> "LiveMarket":
        """The market as it was saved. A file runs no code, so give your own `policy` again."""
        path = as_path(path).resolve()
        content, checksum = read_market(path)
        described, settings = content["policy"], content["market"]
        if ("yours" in described) != (policy is not None):
            raise InputError(
                f"{path} was saved with a policy of your own, whose code it does not hold; pass "
                "it again, as load(path, policy=...)"
                if policy is None
                else f"{path} holds its own policy; drop policy="
            )
        if "alpha" in settings:
            settings["family"] = LiquiditySensitive(alpha=settings.pop("alpha"))
        named = content["scenario"] if content["scenario"] != "replay" else "regimes"
        scenario = replace(
            make_scenario(named), market=MarketSettings(**settings), horizon=content["horizon"]
        )
        market = cls.__new__(cls)
        actor = (
            saved_policy(described, scenario) if policy is None else enter(policy, scenario).policy
        )
        market._open(scenario, actor, content["seed"])
        market._market.place(*(np.array(content[key])[:, None] for key in ("inventory", "weights")))
        market._controller = restored(market._controller, described)
        market._rounds, market._settled = content["trades"], content["settled"]
        market._collected, market._files[path] = Fraction(content["collected"]), checksum
        return market
