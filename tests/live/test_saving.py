"""Saving loses nothing: no trade, no state of a policy, and no other file."""

import os
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import liquidity_gym as lg

BETTOR = """
import sys, time, liquidity_gym as lg
lg.LiveMarket().trade([1, 0]); print(flush=True); input()
accepted, end = 0, time.monotonic() + float(sys.argv[2])
while time.monotonic() < end:
    market = lg.LiveMarket.load(sys.argv[1])
    market.trade([1, 0])
    try:
        market.save(sys.argv[1]); accepted += 1
    except lg.InputError:
        pass
print(accepted)"""


@pytest.fixture
def path(tmp_path):
    lg.LiveMarket().save(path := tmp_path / "market.json")
    return path


def test_the_second_of_two_equal_bets_is_refused_and_not_lost(path):
    first, second = lg.LiveMarket.load(path), lg.LiveMarket.load(path)
    first.trade([1, 0]), second.trade([1, 0]), first.save(path)
    with pytest.raises(lg.InputError, match="has changed since"):
        second.save(path)


def test_two_processes_with_equal_bets_lose_no_accepted_trade(path):
    command = [sys.executable, "-c", BETTOR, path, os.environ.get("RACE_SECONDS", "1")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as one, subprocess.Popen(command, **pipes) as two:
        one.stdout.readline(), two.stdout.readline()
        print(file=one.stdin, flush=True), print(file=two.stdin, flush=True)
        accepted = int(one.stdout.read()) + int(two.stdout.read())
    assert lg.LiveMarket.load(path).trades == accepted > 0


class Counter:
    count = 0

    def __call__(self):
        self.count += 1
        return self.count


class SlottedCounter:
    __slots__ = ("count",)

    def __call__(self):
        self.count = getattr(self, "count", 0) + 1
        return self.count


def closure():
    counter = Counter()
    return lambda: counter()


def learner(make_helper):
    class Learner:
        def __init__(self):
            self.helper = make_helper()

        def update(self, signals):
            return np.eye(len(signals))[-(self.helper() > 2)]

    return Learner


@pytest.mark.parametrize("helper", [Counter, lambda: lambda: 3, lambda: partial(max, 1, 3)])
def test_a_helper_that_is_called_goes_on_as_it_was(path, helper):
    market = lg.LiveMarket(policy := learner(helper))
    market.trade([9, 0]), market.trade([9, 0]), market.save(path)
    assert lg.LiveMarket.load(path, policy).trade([0, 5]) == market.trade([0, 5])


@pytest.mark.parametrize(
    "helper", [SlottedCounter, closure, lambda: Counter().__call__, lambda: partial(Counter())]
)
def test_state_that_a_file_would_lose_is_refused(path, helper):
    market, before = lg.LiveMarket(learner(helper)), path.read_bytes()
    market.trade([9, 0])
    with pytest.raises(lg.InputError, match=r"its helper .* would lose"):
        market.save(path)
    assert path.read_bytes() == before


def test_no_file_of_another_kind_is_replaced(tmp_path):
    page = lg.write_report(lg.evaluate("regimes", ["uniform"], episodes=1, horizon=2), tmp_path)
    (notes := tmp_path / "notes.txt").write_text('It is a "liquidity-gym live market".')
    for file in (page, notes):
        before = file.read_bytes()
        with pytest.raises(lg.InputError):
            lg.LiveMarket().save(file)
        assert file.read_bytes() == before


def test_a_market_with_trades_is_kept_beside_a_new_one(path, caplog):
    (old := lg.LiveMarket.load(path)).trade([1, 0]), old.save(path)
    lg.LiveMarket().save(path)
    assert lg.LiveMarket.load(path.with_name("market.earlier-1.json")).trades == 1
    assert lg.LiveMarket.load(path).trades == 0 and "market.earlier-1.json" in caplog.text


@pytest.mark.skipif(os.name != "posix", reason="modes and synced folders are POSIX's")
def test_saving_keeps_the_mode_syncs_the_folder_and_clears_what_a_kill_left(path, monkeypatch):
    path.chmod(0o600)
    (left := path.with_name(".partial-0123456789ab-market.json")).touch()
    synced = []
    monkeypatch.setattr(os, "fsync", lambda handle: synced.append(os.fstat(handle).st_ino))
    lg.LiveMarket().save(path)
    assert path.stat().st_mode & 0o777 == 0o600 and not left.exists()
    assert synced == [path.stat().st_ino, path.parent.stat().st_ino]
