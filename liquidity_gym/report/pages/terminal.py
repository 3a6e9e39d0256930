"""Tables in a terminal. All text goes in as `Text`, so that none is read as markup."""

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from liquidity_gym.harness.comparing.results import Results
from liquidity_gym.report.display.table import Table
from liquidity_gym.report.summaries import tables
from liquidity_gym.report.summaries.findings import findings
from liquidity_gym.report.summaries.records import Summary


def print_table(table: Table) -> None:
    shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    is_crowded = bool(table.bold) and len(table.headers) > 8
    for index, header in enumerate(table.headers):
        if is_crowded:  # so that a suite's overview fits 80 columns
            header = "\n".join(word[:6] for word in header.replace("-", " ").split()[:2])
        side = "left" if index in table.words else "right"
        shown.add_column(Text(header), justify=side, overflow="fold")  # type: ignore[arg-type]
    for r, row in enumerate(table.rows):
        marked = ((cell, (r, c) in table.bold) for c, cell in enumerate(row))
        shown.add_row(
            *(Text(f"*{cell}", "bold") if is_best else Text(cell) for cell, is_best in marked)
        )
    # A file or a pipe has no width to fit, and a name should stay on one line there.
    console = Console(highlight=False)
    wide = console if console.is_terminal else Console(width=1000)
    shown.padding = (0, 0) if is_crowded else shown.padding
    wide.print(Text(table.title, style="bold"), shown, sep="\n")
    if table.note:
        console.print(Text(table.note, style="dim"))
    console.print()


def print_lines(lines: list[str]) -> None:
    Console(highlight=False).print(Text("\n".join(lines) + "\n"))


def print_results(results: Results, details: bool = False) -> None:
    """The findings and the main table. One scenario, or `details`, brings the other tables too."""
    summary = Summary.of(results.summary)
    print_lines(findings(summary))
    shown: list[Table | None] = [tables.main_table(summary)] if len(summary.scenarios) > 1 else []
    if details or not shown:
        for title, scenario in summary.scenarios.items():
            shown += [tables.leaderboard(title, scenario), tables.economics(title, scenario)]
        shown.append(tables.overall(summary))
    for table in shown:
        if table and table.rows:
            print_table(table)
