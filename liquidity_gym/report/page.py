"""The report: one HTML page that needs no network, and its figures as files."""

import base64
import json
import re
from functools import partial
from itertools import product
from pathlib import Path

from liquidity_gym.checks import InputError
from liquidity_gym.harness.comparing.files import FIGURES, REPORT, check_folder, is_our_figure
from liquidity_gym.harness.comparing.jobs import Failure, run_jobs
from liquidity_gym.harness.comparing.records import ScenarioSummary, Summary
from liquidity_gym.harness.comparing.results import Results
from liquidity_gym.report import tables
from liquidity_gym.storage import MARK, as_path, holding, not_ours, write_bytes
from liquidity_gym.text import printable


def write_report(results: Results, folder: str | Path, *, jobs: int = 1) -> Path:
    """Write report.html and figures/, drawn on `jobs` processes, and return the page's path."""
    folder = as_path(folder)
    check_report_folder(folder, list(results.summary["scenarios"]))
    with holding(folder):
        return _write(Summary.of(results.summary), folder, jobs)


def check_report_folder(folder: Path, titles: list[str]) -> None:
    """Refuse unless each file that a report of these scenarios has is missing or is ours."""
    from liquidity_gym.report.figures import FIGURES as NAMES

    check_folder(folder, REPORT)
    check_folder(folder / FIGURES)
    for stem, name, kind in product(_file_names(titles).values(), NAMES, ("png", "pdf")):
        if (path := folder / FIGURES / f"{stem}-{name}.{kind}").exists() and not is_our_figure(
            path
        ):
            raise not_ours(path)


def _write(summary: Summary, folder: Path, jobs: int) -> Path:
    import jinja2

    shown = {title: found for title, found in summary.scenarios.items() if found.policies}
    stems = _file_names(list(summary.scenarios))
    drawings = [partial(_draw, shown[title], folder / FIGURES, stems[title]) for title in shown]
    pictures = dict(run_jobs(list(drawings), min(jobs, len(drawings)) or 1))
    for found in pictures.values():
        if isinstance(found, Failure):
            raise InputError(f"drawing the report {found.message}; check {folder} and its results")
    sections = [
        {
            "id": stems[title],
            "title": printable(title),
            "leaderboard": tables.leaderboard("Leaderboard", scenario, pairs=True),
            "economics": tables.economics("Beyond regret", scenario),
            "split": tables.split(scenario),
            "notes": list(map(printable, scenario.notes)),
            "pictures": pictures[index],
            "settings": json.dumps(
                {key: getattr(scenario, key) for key in ("scenario", "seed", "policy_settings")},
                indent=1,
                ensure_ascii=False,
            ),
        }
        for index, (title, scenario) in enumerate(shown.items())
    ]
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    )
    page = template.render(
        mark=MARK, summary=summary, overall=tables.overall(summary), sections=sections
    )
    write_bytes(folder / REPORT, page.encode(errors="replace"))
    return folder / REPORT


def _file_names(titles: list[str]) -> dict[str, str]:
    """A title may be any text, and a file's name may not."""
    names: dict[str, str] = {}
    for title in titles:
        name = re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:40] or "scenario"
        while name in names.values():
            name += "-2"
        names[title] = name
    return names


def _draw(scenario: ScenarioSummary, folder: Path, stem: str) -> list[tuple[str, str]]:
    """Save each figure, and return its caption and its PNG in base64."""
    from liquidity_gym.report.figures import FIGURES as DRAWINGS
    from liquidity_gym.report.style import save

    files = {
        draw: save(draw(scenario), folder / f"{stem}-{name}") for name, draw in DRAWINGS.items()
    }
    return [
        (draw.__doc__ or "", base64.b64encode(path.read_bytes()).decode())
        for draw, path in files.items()
    ]
