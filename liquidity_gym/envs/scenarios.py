"""A scenario is a market, a flow of trades and a horizon. This module checks and builds one."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

from liquidity_gym.checks import InputError, choice, whole
from liquidity_gym.flows.adversarial import Adversarial
from liquidity_gym.flows.favourites import Favourites
from liquidity_gym.flows.flow import BatchFlow
from liquidity_gym.flows.hidden_regimes import HiddenRegimes
from liquidity_gym.flows.informed import Informed
from liquidity_gym.flows.own import OwnFlow
from liquidity_gym.flows.paper import paper_trades
from liquidity_gym.flows.regimes import Regimes
from liquidity_gym.flows.replay import REPLAYS, Replay, array_replay, tape_replay
from liquidity_gym.flows.synthetic import SYNTHETIC
from liquidity_gym.market.pair_betting import PairBetting
from liquidity_gym.market.settings import MarketSettings
from liquidity_gym.names import ENV_IDS
from liquidity_gym.tapes.sources import read_any_tape
from liquidity_gym.tapes.tape import Tape


@dataclass(frozen=True)
class Preset:
    """A scenario's defaults. A replay has no flow until it is given a tape."""

    flow: Callable[..., BatchFlow] | None
    switches: int
    market: dict[str, Any] = field(default_factory=dict)
    arguments: tuple[str, ...] = ()


def _categorical(outcomes: int = 5) -> BatchFlow:
    return Favourites(whole("outcomes", outcomes, 2), rankings=False)


def _pair_betting(candidates: int = 4) -> BatchFlow:
    n = whole("candidates", candidates, 2)
    return Favourites(PairBetting(n * (n - 1)).securities, rankings=True)


PRESETS = {
    "paper": Preset(lambda: array_replay(paper_trades()), 6, {"centered": False}),
    "regimes": Preset(Regimes, 8),
    "hidden-regimes": Preset(HiddenRegimes, 16),
    "replay": Preset(None, 4, arguments=("tape", "replay", *REPLAYS.values())),
    "categorical": Preset(_categorical, 10, {"levels": (1, 3, 6, 12)}, ("outcomes",)),
    "pair-betting": Preset(
        _pair_betting, 10, {"levels": (1, 4, 12), "family": "pair_betting"}, ("candidates",)
    ),
    "informed": Preset(Informed, 8),
    "adversarial": Preset(Adversarial, 8),
}
MARKET_ARGUMENTS = tuple(own.name for own in fields(MarketSettings) if own.name != "securities")


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    market: MarketSettings
    flow: BatchFlow
    horizon: int  # the most rounds in an episode
    switches: int  # the comparator's default budget J
    flow_settings: dict[str, Any]  # the arguments that shaped the flow, as plain data

    def as_json(self) -> dict[str, Any]:
        """Enough to tell this scenario from any other."""
        return {
            "name": self.name,
            "market": self.market.as_json(),
            "flow": self.flow_settings,
            "horizon": self.horizon,
        }


def make_scenario(name: str, /, **arguments: Any) -> Scenario:
    """The scenario that `gym.make` builds from these arguments. `None` means the default."""
    preset = PRESETS[choice("scenario", name, PRESETS)]
    for argument in arguments:
        known = (*MARKET_ARGUMENTS, "horizon", "flow", *preset.arguments)
        choice(f"argument for {name}:", argument, known)
    given = {key: value for key, value in arguments.items() if value is not None}
    market = preset.market | {key: given.pop(key) for key in MARKET_ARGUMENTS if key in given}
    horizon, own = given.pop("horizon", None), given.pop("flow", None)

    flow: BatchFlow
    if own is not None:
        if preset.flow is None and given:
            raise InputError(f"flow replaces the replay, so drop flow or {', '.join(given)}")
        flow = OwnFlow(own, preset.flow(**given).securities if preset.flow else 2)
        given["flow"] = type(own).__qualname__
    elif preset.flow:
        flow = preset.flow(**given)
    else:
        if (tape := read_any_tape(given.pop("tape", None))) is None:
            raise InputError("Replay needs trades; try tape='trades.csv' or an array (rounds, 2)")
        if isinstance(tape, Tape):
            given.setdefault("replay", "implied")
            levels = MarketSettings(levels=market.get("levels", MarketSettings.levels)).levels
            flow = tape_replay(tape, levels, **given)
            given |= {"synthetic": True} if tape.layout == SYNTHETIC else {}
        elif given:
            raise InputError(f"an array is replayed as it is; drop {', '.join(given)}")
        else:
            flow = array_replay(tape)
        given["tape"] = hashlib.sha256(flow.rows.tobytes() + flow.lengths.tobytes()).hexdigest()[
            :16
        ]

    longest = int(flow.lengths.max()) if isinstance(flow, Replay) else None
    horizon = (longest or 1000) if horizon is None else whole("horizon", horizon, 1, 2**31)
    if longest and horizon > longest:
        raise InputError(f"horizon is {horizon}, but the trades run out at {longest}; lower it")
    settings = MarketSettings(flow.securities, **market)
    return Scenario(name, settings, flow, horizon, preset.switches, given)


def scenario_of(env: Any) -> Scenario:
    """The scenario behind an env of ours, however it is wrapped or vectorised."""
    inner = getattr(env, "unwrapped", env)
    if isinstance(found := getattr(inner, "scenario", inner), Scenario):
        return found
    if hasattr(inner, "get_attr") and isinstance(found := inner.get_attr("scenario")[0], Scenario):
        return found
    raise InputError(
        f"{env!r:.80} is not a LiquidityGym env; try gym.make('LiquidityGym/Regimes-v0')"
    )


def as_scenario(scenario: Any, **arguments: Any) -> Scenario:
    """A scenario from its name or env id and arguments, or from an env."""
    if isinstance(scenario, str):
        names = {env_id: name for name, env_id in ENV_IDS.items()}
        return make_scenario(names.get(scenario, scenario), **arguments)
    if arguments:
        raise InputError(f"an env has its settings already; drop {', '.join(arguments)}")
    return scenario_of(scenario)
