"""How deep to open and which policy to run, for a loss budget and a typical bet."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from liquidity_gym.checks import Floats, InputError, Ints, number, whole
from liquidity_gym.envs.scenarios import Scenario, make_scenario
from liquidity_gym.flows.crowd import same_news
from liquidity_gym.harness.comparing import files, statistics
from liquidity_gym.harness.comparing.compare import Execution, compare
from liquidity_gym.harness.comparing.contest import Contest
from liquidity_gym.harness.comparing.results import Results
from liquidity_gym.harness.playing.rollout import total_losses
from liquidity_gym.harness.playing.seeds import VALIDATION, choose_episodes
from liquidity_gym.harness.policies import rivals, tuning
from liquidity_gym.harness.policies.specs import make_policy
from liquidity_gym.harness.policies.tuning_scenarios import tuning_scenario
from liquidity_gym.live import sizing
from liquidity_gym.live.file import read_market
from liquidity_gym.live.market import LiveMarket
from liquidity_gym.market.ladder import depth_of
from liquidity_gym.notes import keeping_notes
from liquidity_gym.report.pages.page import check_report_folder, write_page
from liquidity_gym.report.summaries.records import Study, Summary
from liquidity_gym.storage import as_path, holding
from liquidity_gym.tapes.sources import read_any_tape
from liquidity_gym.tapes.tape import Tape

MARKET_FILE, OURS = (
    "market.json",
    ("hold", "bet-size", "bet-size-taper", "ppo"),
)  # the simplest first
_ROUNDS_SIMULATED = 192_000  # for each maker and budget


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """`LiveMarket(policy, **settings)` opens the advised market. Money is in the budget's unit."""

    policy: str
    settings: dict[str, Any]
    loss_bound: float
    budget: float
    typical_bet: float
    depth: float
    expected_profit: float
    price_after_bet: float  # from 0.5, at the opening
    most_fee: float  # on that bet
    price_error: dict[str, float]  # of each maker at this budget, best first
    points_off: dict[str, float]  # the same as a mean gap to the truth, in points of probability
    as_good_rival: str | None
    as_good_budget: float | None
    notes: list[str]
    results: Results
    rival_depth: float | None = None  # of the best other maker

    def as_json(self) -> dict[str, Any]:
        return {
            field.name: getattr(self, field.name)
            for field in fields(self)
            if field.name != "results"
        }

    def __repr__(self) -> str:
        from liquidity_gym.live.wording import advice_lines, makers_table

        return "\n".join([*advice_lines(self), "", str(makers_table(self))])

    def save(self, folder: str | Path) -> Path:
        """Write the results, the report and market.json, and return the report's path."""
        from liquidity_gym.live.wording import advice_lines

        check_out(folder := as_path(folder))
        with holding(folder):
            self.results.save(folder)
            LiveMarket(self.policy, **self.settings).save(folder / MARKET_FILE)
            return write_page(Summary.of(self.results.summary), folder, advice_lines(self))


def check_out(folder: Path) -> None:
    files.check_folder(folder, files.SUMMARY, files.ROW_FILES["csv"])
    check_report_folder(folder, [])
    if (path := folder / MARKET_FILE).exists() and read_market(path)[0]["trades"]:
        raise InputError(f"{path} is a market with trades in it; move it, or choose another --out")


def advise(
    budget: float,
    typical_bet: float | None = None,
    *,
    trades: int = 1000,
    tape: Any = None,
    fee_cap: float = 0.07,
) -> Advice:
    """Simulate a crowd whose median stake is `typical_bet`, and compare our policies and rivals.

    With a `tape`, the truth follows its markets' prices, and its sizes give the typical bet.
    """
    budget = number("budget", budget, 1e-6, 1e12)
    crowd = {
        "horizon": whole("trades", trades, 1, 100_000),
        "fee_cap": number("fee_cap", fee_cap, 0, 1),
    }
    truths = {} if tape is None else {"tape": read_any_tape(tape)}
    if typical_bet is None and not isinstance(truths.get("tape"), Tape):
        raise InputError("give --typical-bet, or a --tape with trade sizes to take it from")
    bet = sizing.typical_stake(truths["tape"]) if typical_bet is None else typical_bet
    bet = number("typical_bet", bet, 1e-6, 1e12)

    law = truths or same_news(trades)
    with keeping_notes(quiet=True):
        ground = make_scenario("crowd", **crowd, **({} if truths else law))
        tuned = {name: _tuned(name, ground) for name in (*OURS[1:3], *rivals.RIVALS)}
        scale = sizing.fit_scale(budget, bet, crowd | law, tuned["bet-size"].spec)
        budgets = sizing.budgets_to_try(budget, scale)
        openings = [
            sizing.opened(crowd | sizing.market_settings(budget, scale), b) for b in budgets
        ]
        contests = [
            _contest(b, make_scenario("crowd", **o, **law), tuned)
            for b, o in zip(budgets, openings, strict=True)
        ]
        place, name = _choose(contests[: sum(b <= budget for b in budgets)])
        results = compare("advice", contests, False, Execution())
    summary = replace(Summary.of(results.summary), study=Study("loss budget", budgets, False))
    results, scenarios = Results(summary.as_json(), results.rows), list(summary.scenarios.values())
    chosen, settings, policy = scenarios[place], openings[place], contests[place].policies[name]
    units = choose_episodes(contests[0].scenario, contests[0].episodes, 0).units

    def does_as_well(other: int, maker: str) -> bool:
        errors = [
            results.rows.filter(scenario=contests[n].title, policy=p)["price_error"].to_numpy()
            for n, p in ((other, maker), (place, name))
        ]
        return _does_as_well(errors[0], errors[1], units)

    market = LiveMarket(policy, **settings)
    bound = market.loss_bound
    depth = depth_of(contests[place].scenario.market.terms.levels, market.weights[None])
    market.trade(shares := market.shares_for(0, bet))
    rival = next(maker for maker in chosen.policies if maker in rivals.RIVALS)
    return Advice(
        policy,
        settings,
        bound,
        budget,
        bet,
        depth.item(),
        chosen.policies[name].means["maker_profit"],
        float(market.prices[0]),
        fee_cap * shares.item(0) / 4,
        {maker: chosen.value(maker) for maker in chosen.policies},
        {maker: 100 * found.means["price_gap"] for maker, found in chosen.policies.items()},
        rival if does_as_well(place, rival) else None,
        next((budgets[n] for n in range(place) if does_as_well(n, name)), None),
        chosen.notes,
        results,
        chosen.policy_settings[rival]["settings"]["depth"],
    )


def _does_as_well(theirs: Floats, ours: Floats, units: Ints) -> bool:
    """Better, or within noise, on the same crowds."""
    drawn = statistics.resample(np.array([theirs, ours])[..., None], units).means[..., 0].T
    return bool(theirs.mean() <= ours.mean() or (units.any() and statistics.is_tie(*drawn)))


def _choose(contests: list[Contest]) -> tuple[int, str]:
    """The best opening, and the simplest policy that ties there, on crowds that no report has."""
    errors = {}
    for place, contest in enumerate(contests):
        episodes = choose_episodes(contest.scenario, contest.episodes, VALIDATION.start)
        for name in OURS:
            policy = make_policy(contest.policies[name], contest.scenario)
            errors[place, name] = total_losses(contest.scenario, policy, episodes)
    place, best = min(errors, key=lambda option: errors[option].mean())
    ties = (n for n in OURS if _does_as_well(errors[place, n], errors[place, best], episodes.units))
    return place, next(ties)


def _tuned(name: str, crowd: Scenario) -> tuning.Tuned:
    """At scale 1: the shipped settings, or for another fee or length a quick search's."""
    if settings := tuning.shipped_settings(name, crowd):
        return tuning.Tuned(name, settings, np.nan, [])
    ground = replace(tuning_scenario(crowd), horizon=min(crowd.horizon, tuning.BRIEF_HORIZON))
    return tuning.tune(tuning.built_in(name, crowd), ground, 64, brief=True)


def _contest(budget: float, scenario: Scenario, tuned: dict[str, tuning.Tuned]) -> Contest:
    specs = {name: name for name in OURS}
    for name, found in tuned.items():
        settings = tuning.to_scale(tuning.built_in(name, scenario), found.settings, scenario)
        specs[name] = f"{name}:" + ",".join(f"{key}={value!r}" for key, value in settings.items())
    episodes = max(32, min(384, _ROUNDS_SIMULATED // scenario.horizon), len(scenario.flow.ids))
    return Contest(f"budget {budget:,.4g}", scenario, specs, episodes)
