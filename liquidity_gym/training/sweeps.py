"""Training many agents as independent jobs, and then comparing them over their training seeds."""

import logging
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from liquidity_gym.agents.folder import read_description
from liquidity_gym.checks import InputError, require_extra, whole
from liquidity_gym.harness.compare import Contest, Execution, compare
from liquidity_gym.harness.jobs import Failure, run_jobs
from liquidity_gym.harness.results import Results
from liquidity_gym.harness.suites import load_suite
from liquidity_gym.storage import find_toml, write_bytes
from liquidity_gym.tapes.sources import read_any_tape
from liquidity_gym.training.recipe import Recipe, load_recipe
from liquidity_gym.training.run import train

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Training:
    """A job that trains in a folder of its own, and returns that folder's files."""

    recipe: Recipe
    seed: int

    @property
    def name(self) -> str:
        return f"{self.recipe.algorithm}-{self.recipe.scenario}/seed-{self.seed}"

    def __call__(self) -> dict[str, bytes]:
        with tempfile.TemporaryDirectory() as scratch:
            folder = train(scratch, seed=self.seed, **vars(self.recipe)).folder
            files = (path for path in folder.rglob("*") if path.is_file())
            return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def sweep(suite: str | Path, out: str | Path, execution: Execution | None = None) -> Results:
    """Train what the suite's [[train]] tables ask for into `out/runs`, and then run the suite.

    Runs that are already there are kept. Each algorithm joins the scenarios that it trained for.
    """
    execution, runs = execution or Execution(), Path(out) / "runs"
    loaded = load_suite(suite, trains=True)
    folder = find_toml(suite, "evaluations", "suite").parent
    trainings = [own for table in loaded.training for own in _expand(dict(table), folder)]
    if not trainings or len({own.name for own in trainings}) < len(trainings):
        raise InputError(f"{suite} needs [[train]] tables, with each algorithm and scenario in one")
    left, failures = [own for own in trainings if not _is_finished(own, runs)], []
    if left and not execution.ray:
        require_extra("train", "stable_baselines3", "tensorboard")
    if skipped := len(trainings) - len(left):
        log.info(
            "skipping %d of %d trainings, which an earlier run finished", skipped, len(trainings)
        )
    for count, (index, files) in enumerate(run_jobs(list(left), execution.jobs, execution.ray), 1):
        if isinstance(files, Failure):
            failures.append(f"training {left[index].name}: {files.message}")
        else:
            _unpack(files, runs / left[index].name)
        if execution.on_progress:
            execution.on_progress(count, len(left))
    finished = [own for own in trainings if (runs / own.name).is_dir()]
    results = compare(
        loaded.title, [_joined(c, finished, runs) for c in loaded.contests], True, execution
    )
    results.summary["failures"] += sorted(failures)
    return results


def _expand(table: dict[str, Any], folder: Path) -> list[Training]:
    """recipes × scenarios × seeds. Any other key overrides the recipes."""
    recipes, scenarios = table.pop("recipes", None), table.pop("scenarios", [None])
    seeds = range(whole("seeds", table.pop("seeds", 3)))
    if not isinstance(recipes, list) or not isinstance(scenarios, list):
        raise InputError('[[train]] takes lists; try recipes = ["ppo"] and scenarios = ["regimes"]')
    paths = [
        folder / str(name) if (folder / str(name)).is_file() else str(name) for name in recipes
    ]
    made = [load_recipe(path, **{"scenario": s, **table}) for path in paths for s in scenarios]
    return [Training(_with_tape(recipe), seed) for recipe in made for seed in seeds]


def _with_tape(recipe: Recipe) -> Recipe:
    """A worker may not have the file, so the job carries its trades."""
    if recipe.env.get("tape", "synthetic") == "synthetic":
        return recipe
    return replace(recipe, env=recipe.env | {"tape": read_any_tape(recipe.env["tape"])})


def _is_finished(training: Training, runs: Path) -> bool:
    folder = runs / training.name
    if folder.exists() and read_description(folder)["recipe"] != training.recipe.as_json():
        raise InputError(f"{folder} was trained from another recipe; delete it, or change --out")
    return folder.exists()


def _unpack(files: dict[str, bytes], folder: Path) -> None:
    partial = folder.with_name(f".partial-{folder.name}")
    shutil.rmtree(partial, ignore_errors=True)
    for name, content in files.items():
        write_bytes(partial / name, content)
    partial.rename(folder)


def _joined(contest: Contest, trainings: list[Training], runs: Path) -> Contest:
    agents: dict[str, list[Path]] = {}
    for training in trainings:
        recipe, name = training.recipe, contest.scenario.name
        is_generalist = recipe.env.get("tape") == "synthetic"
        if recipe.scenario == name or (is_generalist and name == "paper"):
            agents.setdefault(recipe.algorithm, []).append(runs / training.name)
    return replace(contest, policies={**contest.policies, **agents})
