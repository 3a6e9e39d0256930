"""The commands that compare policies."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from liquidity_gym.cli import options, output
from liquidity_gym.cli.options import Jobs, Json, Policies, Ray, Rows, Seed, Switches, TrustPickle
from liquidity_gym.storage import check_ours
from liquidity_gym.text import printable

Out = Annotated[
    Path | None, Option(help="The folder for the results and the report.", **options.PATH)
]


@options.group("where", options.where)
def evaluate(
    where: options.Where,
    policies: Policies = None,
    episodes: Annotated[
        int | None, Option(help="By default 100, or each market of a tape.")
    ] = None,
    seed: Seed = 0,
    switches: Switches = None,
    as_json: Json = False,
    out: Out = None,
    plot: Annotated[
        Path | None, Option(help="Draw the regret curves in this PNG or PDF.", **options.PATH)
    ] = None,
    score: Annotated[bool, Option("--score", help="Score against the hindsight plan.")] = False,
    rows: Rows = "csv",
    batch_size: Annotated[int, Option(help="Episodes played at once.")] = 512,
    jobs: Jobs = 1,
    ray: Ray = None,
    trust_pickle: TrustPickle = False,
) -> None:
    """Compare policies on one scenario or tape."""
    from liquidity_gym import Execution, evaluate
    from liquidity_gym.checks import choice
    from liquidity_gym.envs.scenarios import make_scenario

    name, arguments = where
    output.check_out(out, rows, [name or "regimes"])
    kind = plot and choice("kind of --plot file", plot.suffix[1:].lower(), ("png", "pdf", "svg"))
    if plot:
        check_ours(plot)
    with output.progress("evaluating") as update:
        results = evaluate(
            make_scenario(name or "regimes", **arguments),
            policies,
            episodes=episodes,
            seed=seed,
            switches=switches,
            score=score or out is not None,
            execution=Execution(jobs, ray, batch_size, None, trust_pickle, update),
        )
    (scenario,) = results.summary["scenarios"].values()
    if plot and kind and results.policies:
        from liquidity_gym.harness.comparing.records import ScenarioSummary
        from liquidity_gym.report import figures, style

        style.save(
            figures.regret_curves(ScenarioSummary.of(scenario)),
            plot.with_suffix(""),
            (plot.suffix[1:],),
        )
    brief = {key: value for key, value in scenario.items() if key != "series"}
    output.deliver(results, out, rows, jobs, as_json and brief | {"failures": results.failures})


def benchmark(
    suite: Annotated[str, Argument(help="A shipped suite's name, or a TOML file.")] = "standard",
    policies: Policies = None,
    episodes: Annotated[int | None, Option(help="In place of the suite's own number.")] = None,
    as_json: Json = False,
    out: Out = None,
    rows: Rows = "csv",
    jobs: Jobs = 1,
    ray: Ray = None,
    trust_pickle: TrustPickle = False,
) -> None:
    """Run a suite of scenarios, and write the report."""
    from liquidity_gym import Execution, benchmark

    out = out or Path("results", Path(suite).stem)
    output.check_out(out, rows)
    with output.progress("benchmarking") as update:
        how = Execution(
            jobs, ray, store=out / "jobs", trust_pickle=trust_pickle, on_progress=update
        )
        results = benchmark(suite, episodes=episodes, policies=policies or (), execution=how)
    output.deliver(results, out, rows, jobs, as_json and results.summary)


def sweep(
    suite: Annotated[str, Argument(help="A suite with [[train]] tables, such as agents.")],
    out: Out = None,
    rows: Rows = "csv",
    jobs: Jobs = 1,
    ray: Ray = None,
) -> None:
    """Train over scenarios and seeds, and then compare."""
    from liquidity_gym import Execution, sweep

    out = out or Path("results", Path(suite).stem)
    output.check_out(out, rows)
    with output.progress("sweeping") as update:
        results = sweep(suite, out, Execution(jobs, ray, store=out / "jobs", on_progress=update))
    output.deliver(results, out, rows, jobs)


def report(
    results: Annotated[
        Path, Argument(help="A folder of results, or its results.json.", **options.PATH)
    ],
    out: Annotated[
        Path | None, Option(help="By default, beside the results.", **options.PATH)
    ] = None,
) -> None:
    """Print and draw saved results again."""
    from liquidity_gym import InputError, load_results, write_report
    from liquidity_gym.report.terminal import print_results

    loaded = load_results(results)
    try:
        print_results(loaded)
        page = write_report(loaded, out or (results if results.is_dir() else results.parent))
    except (AttributeError, LookupError, TypeError) as error:
        raise InputError(f"{results} is damaged ({error!r}); run the comparison again") from None
    print(f"Report: {printable(page)}")
