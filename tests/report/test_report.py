import csv
import re

import liquidity_gym as lg
from liquidity_gym.report.terminal import print_results
from tests.support import VENUES

NAMES = ["<b>x</b>", "=1+1", "[red]$\\frac$[/]", "\x1b[31m"]


def test_names_stay_text_in_the_page_the_terminal_and_the_csv(tmp_path, capsys):
    results = lg.evaluate("replay", dict.fromkeys(NAMES, "uniform"), tape=VENUES / "plain.csv")
    results.save(tmp_path)
    print_results(results)
    page, printed = lg.write_report(results, tmp_path).read_text(), capsys.readouterr().out
    assert "&lt;b&gt;x&lt;/b&gt;" in page and "<b>" not in page
    assert (
        all(name in printed for name in [*NAMES[:3], "\\x1b[31m", "1="]) and "\x1b" not in printed
    )
    with (tmp_path / "episodes.csv").open(encoding="utf-8") as file:
        assert {row["policy"] for row in csv.DictReader(file)} == {"'=1+1", NAMES[0], *NAMES[2:]}


def test_the_page_needs_no_network_and_its_figures_are_saved(tmp_path):
    results = lg.evaluate("informed", ["level:1", "level:2", "random"], episodes=8, horizon=100)
    page = lg.write_report(results, tmp_path).read_text()
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^"]*)', page)} == {"data:", "#info"}
    assert "economic results" in page and "a lower signal" in page
    assert [len(list(tmp_path.glob(f"figures/*.{kind}"))) for kind in ("png", "pdf")] == [5, 5]
