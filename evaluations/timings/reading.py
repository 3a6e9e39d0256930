"""Reading tapes, beside Polars."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import liquidity_gym as lg
from timings.racing import python, race


def tapes() -> None:
    code = "import sys, liquidity_gym as lg; lg.read_tape(sys.argv[1])"
    code += "; print(open('/proc/self/status').read())"
    with tempfile.TemporaryDirectory() as folder:
        for layout, rows in (
            ("plain", 10**6),
            ("plain", 10**7),
            ("kalshi", 10**6),
            ("polymarket", 10**6),
        ):
            made_up_trades(layout, rows).write_csv(path := Path(folder, "trades.csv"))
            ours, peer = race(
                partial(lg.read_tape, path),
                partial(pl.read_csv, path, infer_schema=layout != "polymarket"),
                turns=3,
            )
            peak = int(python("-c", code, str(path))().partition(b"VmHWM:")[2].split()[0]) / 1e3
            size = path.stat().st_size / 1e6
            print(
                f"{rows:,} {layout} rows ({size:.0f} MB): {ours:.2f} s, Polars {peer:.2f} s, "
                f"peak {peak:.0f} MB"
            )


def made_up_trades(layout: str, rows: int) -> Any:
    rng, row = np.random.default_rng(0), pl.int_range(rows, eager=True)
    market, cents, size = (pl.Series(rng.integers(1, 100, rows)) for _ in range(3))
    seconds, is_yes = 1_760_000_000 + row, pl.Series(rng.integers(2, size=rows))
    stamp = pl.from_epoch(seconds).dt.strftime("%Y-%m-%dT%H:%M:%SZ")

    def padded(values: Any, width: int) -> Any:
        return values.cast(pl.String).str.pad_start(width, "a")

    if layout == "plain":
        return pl.DataFrame(
            {"time": stamp, "market": padded(market, 8), "shares": size, "price": cents / 100}
        )
    if layout == "kalshi":
        columns = {
            "trade_id": padded(row, 32),
            "ticker": padded(market, 16),
            "created_time": stamp,
            "count": size,
            "yes_price": cents,
            "taker_side": is_yes.replace_strict({0: "no", 1: "yes"}),
        }
    else:
        columns = {
            "conditionId": padded(market, 66),
            "asset": padded(2 * market + is_yes, 77),
            "outcomeIndex": is_yes,
            "transactionHash": padded(row, 66),
            "proxyWallet": padded(size, 42),
            "size": size,
            "price": cents / 100,
            "side": (size % 2).replace_strict({0: "BUY", 1: "SELL"}),
            "timestamp": seconds,
        }
    return pl.DataFrame(columns).reverse()
