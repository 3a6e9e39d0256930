"""The report: one HTML page that needs no network, and its figures as files."""

import base64
import json
import re
from functools import partial
from pathlib import Path
from typing import Any

from liquidity_gym.checks import InputError
from liquidity_gym.harness.jobs import Failure, run_jobs
from liquidity_gym.harness.results import Results
from liquidity_gym.report import tables
from liquidity_gym.storage import write_bytes
from liquidity_gym.text import printable


def write_report(results: Results, folder: str | Path, *, jobs: int = 1) -> Path:
    """Write report.html and figures/, drawn on `jobs` processes, and return the page's path."""
    import jinja2

    folder, summary = Path(folder), results.summary
    shown = {title: own for title, own in summary["scenarios"].items() if own["policies"]}
    stems = _file_names(list(shown))
    drawings = [partial(_draw, shown[title], folder / "figures", stems[title]) for title in shown]
    pictures = dict(run_jobs(list(drawings), min(jobs, len(drawings)) or 1))
    for found in pictures.values():
        if isinstance(found, Failure):
            raise InputError(f"drawing the report {found.message}; check {folder} and its results")
    sections = [
        {
            "id": stems[title],
            "title": printable(title),
            "leaderboard": tables.leaderboard("Leaderboard", own, pairs=True),
            "economics": tables.economics("Beyond regret", own),
            "split": tables.split(own),
            "pictures": pictures[index],
            "settings": json.dumps(
                {key: own[key] for key in ("scenario", "seed", "policy_settings")},
                indent=1,
                ensure_ascii=False,
            ),
        }
        for index, (title, own) in enumerate(shown.items())
    ]
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        Path(__file__).with_name("page.html.jinja").read_text(encoding="utf-8")
    )
    page = template.render(summary=summary, overall=tables.overall(summary), sections=sections)
    write_bytes(folder / "report.html", page.encode(errors="replace"))
    return folder / "report.html"


def _file_names(titles: list[str]) -> dict[str, str]:
    """A title may be any text, and a file's name may not."""
    names: dict[str, str] = {}
    for title in titles:
        name = re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:40] or "scenario"
        while name in names.values():
            name += "-2"
        names[title] = name
    return names


def _draw(scenario: dict[str, Any], folder: Path, stem: str) -> list[tuple[str, str]]:
    """Save each figure, and return its caption and its PNG in base64."""
    from liquidity_gym.report.figures import FIGURES
    from liquidity_gym.report.style import save

    files = {
        draw: save(draw(scenario), folder / f"{stem}-{name}") for name, draw in FIGURES.items()
    }
    return [
        (draw.__doc__ or "", base64.b64encode(path.read_bytes()).decode())
        for draw, path in files.items()
    ]
