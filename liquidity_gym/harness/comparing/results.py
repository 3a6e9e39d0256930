"""The results of a comparison."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from liquidity_gym.harness.comparing.files import TEXT_COLUMNS, read_results, write_results
from liquidity_gym.storage import as_path

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, eq=False)
class Results:
    """`summary` is plain data, as in results.json. `rows` has each policy's every episode."""

    summary: dict[str, Any]
    rows: "pl.DataFrame"

    @property
    def policies(self) -> dict[str, dict[str, Any]]:
        """Each policy's means in the first scenario, best first."""
        return dict(next(iter(self.summary["scenarios"].values()))["policies"])

    @property
    def failures(self) -> list[str]:
        """A line for each job that gave no result."""
        return list(self.summary["failures"])

    def save(self, folder: str | Path, rows: str = "csv") -> None:
        """Write results.json, and episodes.csv or episodes.parquet.

        Other results in that folder move to its `earlier/`. A file that is not ours is refused.
        """
        write_results(self.summary, self.rows, as_path(folder), rows)


def load_results(path: str | Path) -> Results:
    """What `Results.save` wrote, from its folder or its results.json."""
    return Results(*read_results(as_path(path)))


def row_frame(parts: list[dict[str, Any]]) -> "pl.DataFrame":
    """One frame from sets of columns. A measure that an episode lacks is null.

    The columns are joined here, since Polars would start its threads for it and so spoil a fork.
    """
    import polars as pl

    columns = {}
    for key in dict.fromkeys(key for part in parts for key in part):
        kind, missing = (object, None) if key in TEXT_COLUMNS else (None, np.nan)
        values = np.concatenate(
            [np.broadcast_to(np.array(p.get(key, missing), kind), len(p["seed"])) for p in parts]
        )
        is_text = key in TEXT_COLUMNS
        columns[key] = (
            pl.Series(values.tolist(), dtype=pl.String)
            if is_text
            else pl.Series(values, nan_to_null=True)
        )
    return pl.DataFrame(columns)
