"""The results of a comparison, and their files."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from liquidity_gym.checks import InputError, choice
from liquidity_gym.storage import read_versioned, replacing, write_json
from liquidity_gym.text import spreadsheet_text

if TYPE_CHECKING:
    import polars as pl

FORMAT, FORMAT_VERSION = "liquidity-gym results", 1
SUMMARY, ROW_FORMATS = "results.json", ("csv", "parquet")
TEXT_COLUMNS = ("scenario", "policy", "market")


@dataclass(frozen=True, eq=False)
class Results:
    """`summary` is plain data, as in results.json. `rows` has each policy's every episode."""

    summary: dict[str, Any]
    rows: "pl.DataFrame"

    @property
    def policies(self) -> dict[str, dict[str, Any]]:
        """Each policy's means in the first scenario, least regret first."""
        return dict(next(iter(self.summary["scenarios"].values()))["policies"])

    @property
    def failures(self) -> list[str]:
        """A line for each job that gave no result."""
        return list(self.summary["failures"])

    def save(self, folder: str | Path, rows: str = "csv") -> None:
        """Write results.json, and episodes.csv or episodes.parquet."""
        import polars as pl

        name = f"episodes.{choice('format of rows', rows, ROW_FORMATS)}"
        with replacing(Path(folder) / name) as partial:
            if rows == "parquet":
                self.rows.write_parquet(partial)
            else:
                texts = (
                    pl.col(key).map_elements(spreadsheet_text, pl.String) for key in TEXT_COLUMNS
                )
                self.rows.with_columns(texts).write_csv(partial)
            header = {"format": FORMAT, "format_version": FORMAT_VERSION, "rows": name}
            write_json(Path(folder) / SUMMARY, self.summary | header, indent=None)


def row_frame(parts: list[dict[str, Any]]) -> "pl.DataFrame":
    """One frame from sets of columns. A measure that an episode lacks is null."""
    import polars as pl

    text = dict.fromkeys(TEXT_COLUMNS, pl.String)
    types = {**text, "run": pl.Int64}
    frames = [pl.DataFrame(part, schema_overrides=types, nan_to_null=True) for part in parts]
    return pl.concat([pl.DataFrame(schema=text), *frames], how="diagonal")


def load_results(path: str | Path) -> Results:
    """What `Results.save` wrote, from its folder or its results.json."""
    import polars as pl

    path = Path(path) / SUMMARY if Path(path).is_dir() else Path(path)
    summary = read_versioned(path, FORMAT, FORMAT_VERSION)
    if not {"title", "versions", "scenarios", "overall", "failures", "rows"} <= summary.keys():
        raise InputError(f"{path} lacks some of its parts; restore it or run the comparison again")
    file = path.with_name(choice("rows", summary["rows"], [f"episodes.{f}" for f in ROW_FORMATS]))
    try:
        if file.suffix == ".parquet":
            return Results(summary, pl.read_parquet(file.read_bytes()))
        text = dict.fromkeys(TEXT_COLUMNS, pl.String)
        rows = pl.read_csv(file.read_bytes(), schema_overrides=text, infer_schema_length=None)
        return Results(summary, rows.with_columns(pl.col(TEXT_COLUMNS).str.strip_prefix("'")))
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"{file} is missing or damaged ({error}); keep it beside {SUMMARY}"
        ) from None
