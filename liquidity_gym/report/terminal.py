"""Tables in a terminal. All text goes in as `Text`, so that none is read as markup."""

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from liquidity_gym.harness.comparing.records import Summary
from liquidity_gym.harness.comparing.results import Results
from liquidity_gym.report import tables


def print_table(table: tables.Table) -> None:
    shown = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, header in enumerate(table.headers):
        shown.add_column(
            Text(header), justify="left" if index in table.words else "right", overflow="fold"
        )
    for row in table.rows:
        shown.add_row(*map(Text, row))
    # A file or a pipe has no width to fit, and a name should stay on one line there.
    console = Console(highlight=False)
    wide = console if console.is_terminal else Console(width=1000)
    wide.print(Text(table.title, style="bold"), shown, sep="\n")
    if table.note:
        console.print(Text(table.note, style="dim"))
    console.print()


def print_results(results: Results) -> None:
    summary = Summary.of(results.summary)
    for title, scenario in summary.scenarios.items():
        for table in (tables.leaderboard(title, scenario), tables.economics(title, scenario)):
            if table and table.rows:
                print_table(table)
    if table := tables.overall(summary):
        print_table(table)
