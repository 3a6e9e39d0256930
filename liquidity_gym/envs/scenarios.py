"""A scenario is a market, a flow of trades and a horizon. This module checks and builds one."""

import hashlib
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from liquidity_gym.checks import InputError, choice, plain, whole
from liquidity_gym.envs.layers import layers, step_limit
from liquidity_gym.envs.presets import PRESETS, Preset, crowd_market
from liquidity_gym.flows.crowd import Crowd
from liquidity_gym.flows.custom import CustomFlow
from liquidity_gym.flows.flow import BatchFlow
from liquidity_gym.flows.replay import Replay, array_replay, tape_replay
from liquidity_gym.flows.synthetic import SYNTHETIC
from liquidity_gym.importing import make_named
from liquidity_gym.market.markets import Markets
from liquidity_gym.market.settings import MarketSettings, checked_levels
from liquidity_gym.names import ENV_IDS
from liquidity_gym.tapes.sources import read_any_tape
from liquidity_gym.tapes.tape import Tape, tape_digest

MARKET_ARGUMENTS = tuple(f.name for f in fields(MarketSettings) if f.name != "securities")
MOST_ROUNDS = 2**31


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    market: MarketSettings
    flow: BatchFlow
    horizon: int  # the round after which a market closes, or the latest such round
    switches: int  # the comparator's default budget J
    flow_settings: dict[str, Any]  # the arguments that shaped the flow, as plain data
    max_episode_steps: int | None = None  # episodes are cut off here, which no policy is told
    notes: tuple[str, ...] = ()  # on how its tape was read

    @property
    def rounds(self) -> int:
        """The most that an episode has."""
        return min(self.horizon, self.max_episode_steps or self.horizon)

    @property
    def is_judged_by_prices(self) -> bool:
        return isinstance(self.flow, Crowd) and self.flow.objective == "accuracy"

    @cached_property
    def blank(self) -> Markets:
        """One open market for episodes to copy. Opening it compiles the round, so that waits."""
        return Markets.open(self.market)

    def with_market(self, **changes: Any) -> "Scenario":
        """The same traders in a market with other settings."""
        for name in changes:
            choice("market setting", name, MARKET_ARGUMENTS)
        if isinstance(self.flow, Crowd):
            _check_capped(changes)
        if isinstance(self.flow, Crowd) and "levels" in changes:
            changes = {
                "initial_weights": crowd_market(self.flow.scale, changes)["initial_weights"]
            } | changes
        (market := replace(self.market, **changes)).warn_if_out_of_control()
        return replace(self, market=market)

    def argument(self, name: str) -> Any:
        """The value that an argument of the env has here."""
        if name == "horizon":
            return self.horizon
        if name in MARKET_ARGUMENTS:
            return getattr(self.market, name)
        if name not in (found := PRESETS[self.name].arguments | self.flow_settings):
            raise AttributeError(f"{self.name} has no argument {name!r}")
        return found[name]

    def changed(self, **changes: Any) -> "Scenario":
        """With other values of the arguments that may differ from one episode to the next."""
        for name in changes.keys() - {"horizon"}:
            raise InputError(
                f"{name} is fixed once the env is made; make a new env with {name}=..., or change "
                "horizon, which can be"
            )
        return replace(self, horizon=_checked_horizon(changes["horizon"], self.flow))

    def as_json(self) -> dict[str, Any]:
        """Enough to tell this scenario from any other."""
        limit = {"max_episode_steps": self.max_episode_steps} if self.max_episode_steps else {}
        return {
            "name": self.name,
            "market": self.market.as_json(),
            "flow": self.flow_settings,
            "horizon": self.horizon,
        } | limit


def make_scenario(name: str, /, **arguments: Any) -> Scenario:
    """The scenario that `gym.make` builds from these arguments. `None` means the default."""
    preset = PRESETS[choice("scenario", name, PRESETS)]
    known = (*MARKET_ARGUMENTS, "horizon", "max_episode_steps", "flow", *preset.arguments)
    if name != "crowd" and arguments.pop("objective", None) not in (None, "signal"):
        raise InputError(
            f"{name} has no truth to judge prices by; use crowd, or objective='signal'"
        )
    for argument in arguments:
        choice(f"argument for {name}:", argument, known)
    given = {key: value for key, value in arguments.items() if value is not None}
    market = preset.market | {key: given.pop(key) for key in MARKET_ARGUMENTS if key in given}
    market |= {"family": make_named(market["family"])} if "family" in market else {}
    horizon, limit = given.pop("horizon", None), given.pop("max_episode_steps", None)
    if name == "crowd":
        if "flow" in given:
            raise InputError("Crowd has its own traders; leave flow out, or use another scenario")
        _check_capped(arguments)
        market = crowd_market(given.get("scale", 1), market)
    given |= {"tape": read_any_tape(given["tape"])} if "tape" in given else {}
    notes = tuple(given["tape"].account()) if isinstance(given.get("tape"), Tape) else ()
    flow, flow_settings = _make_flow(preset, market, given)

    horizon = _checked_horizon(horizon, flow)
    limit = None if limit in (None, -1) else whole("max_episode_steps", limit)
    settings = MarketSettings(flow.securities, **market)
    if not _has_shipped_costs(preset, settings, flow_settings):
        settings.warn_if_out_of_control()
    return Scenario(name, settings, flow, horizon, preset.switches, flow_settings, limit, notes)


def _checked_horizon(given: Any, flow: BatchFlow) -> int:
    longest = int(flow.lengths.max()) if isinstance(flow, Replay) else None
    horizon = (longest or 1000) if given is None else whole("horizon", given, 1, MOST_ROUNDS)
    if longest and horizon > longest:
        raise InputError(f"horizon is {horizon}, but the trades run out at {longest}; lower it")
    return horizon


def _check_capped(settings: dict[str, Any]) -> None:
    if settings.get("fee_cap", 0) is None:
        raise InputError(
            "Crowd's traders count on a fee_cap, so it cannot be None; leave it out, or give a "
            "number such as 0.07"
        )


def _make_flow(
    preset: Preset, market: dict[str, Any], given: dict[str, Any]
) -> tuple[BatchFlow, dict[str, Any]]:
    """The flow, and those of its arguments that are not defaults, as plain data."""
    custom = make_named(given.pop("flow", None))
    if preset.flow is None and custom is None:
        return _replay(market, given)
    if preset.flow is None and given:
        raise InputError(f"flow replaces the replay, so drop flow or {', '.join(given)}")
    flow = preset.flow(**preset.arguments | given) if preset.flow else BatchFlow()
    changed = {key: plain(value) for key, value in given.items() if value != preset.arguments[key]}
    changed |= {"tape": tape_digest(given["tape"])} if "tape" in given else {}
    if custom is None:
        return flow, changed
    return CustomFlow(custom, flow.securities), changed | {"flow": type(custom).__qualname__}


def _replay(market: dict[str, Any], given: dict[str, Any]) -> tuple[BatchFlow, dict[str, Any]]:
    if (tape := given.pop("tape", None)) is None:
        raise InputError("Replay needs trades; try tape='trades.csv' or an array (rounds, 2)")
    if isinstance(tape, Tape):
        given.setdefault("replay", "implied")
        flow = tape_replay(
            tape, checked_levels(market.get("levels", MarketSettings.levels)), **given
        )
        given |= {"synthetic": True} if tape.layout == SYNTHETIC else {}
    elif given:
        raise InputError(f"an array is replayed as it is; drop {', '.join(given)}")
    else:
        flow = array_replay(tape)
    digest = hashlib.sha256(flow.rows.tobytes() + flow.lengths.tobytes()).hexdigest()
    return flow, plain(given) | {"tape": digest[:16]}


def _has_shipped_costs(preset: Preset, market: MarketSettings, changed: dict[str, Any]) -> bool:
    """Whether the user left alone all that decides how the costs and the weights mix."""
    usual = {"levels": MarketSettings.levels, "beta": 1.0, "family": "lmsr"} | preset.market
    is_resized = preset.flow is None or changed.keys() & preset.arguments.keys()
    keys = ("levels", "beta", "family")
    return not is_resized and all(getattr(market, key) == usual[key] for key in keys)


def scenario_of(env: Any) -> Scenario:
    """The scenario behind an env of ours, however it is wrapped or vectorised."""
    if isinstance(env, Scenario):
        return env
    inner = layers(getattr(env, "unwrapped", env))[-1]
    found = getattr(inner, "scenario", None)
    if found is None and hasattr(inner, "get_attr"):
        found = inner.get_attr("scenario")[0]
    if not isinstance(found, Scenario):
        raise InputError(
            f"{env!r:.80} is not a LiquidityGym env; try gym.make('LiquidityGym/Regimes-v0')"
        )
    limit = step_limit(env)
    return replace(found, max_episode_steps=limit) if limit and limit < found.rounds else found


def as_scenario(scenario: Any, **arguments: Any) -> Scenario:
    """A scenario from its name or env id and arguments, or from an env."""
    if isinstance(scenario, str):
        names = {env_id: name for name, env_id in ENV_IDS.items()}
        return make_scenario(names.get(scenario, scenario), **arguments)
    if arguments:
        raise InputError(f"an env has its settings already; drop {', '.join(arguments)}")
    return scenario_of(scenario)
