import gzip
import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

from liquidity_gym import InputError, evaluate, read_tape
from tests.support import VENUES

EXPECTED = json.loads((VENUES / "expected.json").read_text())


def brief(tape):
    keys = ("id", "trades", "net_shares", "last_price")
    return [{key: market[key] for key in keys} for market in tape.summary()["markets"]]


def records(name):
    text = (VENUES / name).read_text()
    found = list(map(json.loads, text.splitlines())) if name.endswith("l") else json.loads(text)
    return found if isinstance(found, list) else found.get("data") or found["trades"]


def saved(path, content):
    path.write_text(json.dumps(content))
    return path


def paths(tape):
    return [(market.prices.tolist(), market.shares.tolist()) for market in tape.markets]


@pytest.mark.parametrize("name", EXPECTED)
def test_each_venues_file_reads_as_expected_gzipped_or_not(name, tmp_path):
    (tmp_path / "packed").write_bytes(gzip.compress((VENUES / name).read_bytes()))
    tape = read_tape(VENUES / name)
    assert brief(tape) == brief(read_tape(tmp_path / "packed")) == EXPECTED[name]
    kept = sum(len(market.prices) for market in tape.markets)
    assert kept + sum(tape.dropped.values()) + sum(tape.merged.values()) == tape.rows


@pytest.mark.parametrize("name", [name for name in EXPECTED if ".json" in name])
def test_frames_parquet_csv_pages_and_either_order_agree(name, tmp_path):
    rows, whole = records(name), paths(read_tape(VENUES / name))
    frame = pl.DataFrame(rows, infer_schema_length=None, strict=False)
    frame.write_parquet(tmp_path / "trades.parquet")
    pd.DataFrame(rows).to_csv(tmp_path / "trades.tsv", sep="\t")
    pages = [
        saved(tmp_path / f"{i}.json", page) for i, page in enumerate([rows[9:], rows[:14], []])
    ]
    for source in (frame, pd.DataFrame(rows), *tmp_path.glob("trades.*"), pages):
        assert paths(read_tape(source)) == whole
    assert brief(read_tape(saved(tmp_path / "reversed.json", rows[::-1]))) == EXPECTED[name]


def test_the_real_manifold_market(real_tapes):
    (market,) = read_tape(real_tapes / "manifold/market_2022.json").summary()["markets"]
    assert (market["trades"], market["outcome"]) == (176, 0)
    assert (market["net_shares"], market["last_price"]) == pytest.approx(
        (4015.674, 0.988408), rel=1e-6
    )


@pytest.mark.parametrize("lost", [[], ["asset"], ["outcome"]])
def test_an_unknown_polymarket_index_falls_back_on_the_token_or_label(tmp_path, lost):
    rows = [
        {k: v for k, v in row.items() if k not in lost} for row in records("polymarket_v1.json")
    ]
    rows = [row | {"outcomeIndex": 999} if row["outcomeIndex"] == 0 else row for row in rows]
    rows.append(rows[0] | {"type": "REDEEM", "side": ""})
    assert brief(read_tape(saved(tmp_path / "a.json", rows))) == EXPECTED["polymarket_v1.json"]


def test_equal_polymarket_rows_without_a_hash_are_separate_trades(tmp_path):
    row = records("polymarket_v1.json")[0] | {"transactionHash": None}
    assert brief(read_tape(saved(tmp_path / "a.json", [row, row])))[0]["trades"] == 2


def test_kalshi_websocket_messages_with_a_price_of_one_cent(tmp_path):
    trade = {"market_ticker": "K", "ts": 1760000000, "yes_price": 1, "count": 5, "taker_side": "no"}
    messages = [{"type": "subscribed", "msg": {"sid": 1}}, {"type": "trade", "msg": trade}]
    expected = {"id": "K", "trades": 1, "net_shares": -5, "last_price": 0.01}
    assert brief(read_tape(saved(tmp_path / "a.json", messages))) == [expected]


def test_manifold_answers_are_markets_and_old_rows_need_no_fills(tmp_path):
    bet = {"contractId": "c", "createdTime": 1e12, "outcome": "NO", "shares": 3, "probAfter": 0.4}
    bets = [
        bet | {"answerId": "a"},
        bet | {"answerId": "b"},
        bet | {"answerId": "b", "isAnte": True},
    ]
    markets = read_tape(saved(tmp_path / "a.json", {"resolution": "b", "bets": bets})).markets
    assert [(m.id, m.shares[:, 0].tolist(), m.outcome) for m in markets] == [
        ("c/a", [-3], 1),
        ("c/b", [-3], 0),
    ]


def test_other_columns_are_mapped():
    frame = pl.DataFrame(
        {"px": [30, 60], "qty": [2, 5], "dir": ["SELL", "BUY"], "leg": ["B", "A"], "at": [2, 1]}
    )
    columns = {"price": "px", "shares": "qty", "side": "dir", "token": "leg", "time": "at"}
    (market,) = read_tape(frame, columns=columns, price_unit="cents", yes_token="A").markets
    assert (market.prices[:, 0].tolist(), market.shares[:, 0].tolist()) == ([0.6, 0.7], [5, 2])


def test_outcomes_from_a_second_file_bring_profits(tmp_path):
    (tmp_path / "outcomes.csv").write_text("Market;Outcome\nrain;NO\nsnow;yes\n")
    tape = read_tape(VENUES / "plain.csv", outcomes=tmp_path / "outcomes.csv")
    assert [market.outcome for market in tape.markets] == [1, None]
    results = evaluate("replay", ["uniform"], tape=tape)
    assert results.policies["uniform"]["maker_profit"] == results.rows["maker_profit"][0] < 0


def test_exclusive_markets_are_joined_when_asked():
    frame = pl.DataFrame({"time": [1, 2, 3], "market": ["a", "b", "c"], "price": [0.5, 0.3, 0.2]})
    tape = read_tape(frame, join=True, outcomes={"b": "yes"})
    (market,) = tape.markets
    assert market.outcome == 1
    assert market.prices[[0, 2]] == pytest.approx(
        np.array([[3 / 7, 2 / 7, 2 / 7], [0.5, 0.3, 0.2]])
    )
    assert evaluate("replay", ["uniform"], tape=tape, levels=[3]).rows["maker_profit"][
        0
    ] == pytest.approx(-3 * np.log(0.9))
    with pytest.raises(InputError, match="not exclusive"):
        read_tape(frame, join=True, outcomes={"a": "yes", "b": "yes"})
