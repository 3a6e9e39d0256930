"""Whole processes: starting, and beside an earlier release."""

import os
import tempfile
import time
from pathlib import Path

from timings.racing import REGIMES, Work, python, race

CHECKOUT = str(Path(__file__).parents[2])
MAKE = f"import gymnasium as g; e = g.make('liquidity_gym:{REGIMES}')"
FIRST_STEP = f"{MAKE}; e.reset(); e.step([1, 0])"


def _cold(checkout: str, code: str) -> Work:
    """With nothing compiled yet."""

    def work() -> None:
        with tempfile.TemporaryDirectory() as cache:
            python("-Pc", code, PYTHONPATH=checkout, NUMBA_CACHE_DIR=cache)()

    return work


def start() -> None:
    peer = "import gymnasium as g; e = g.make('CartPole-v1'); e.reset(); e.step(0)"
    warm, cartpole, helped = race(
        python("-c", FIRST_STEP),
        python("-c", peer),
        python("-m", "liquidity_gym", "--help"),
        turns=7,
    )
    (cold,) = race(_cold(CHECKOUT, FIRST_STEP), turns=3)
    print(
        f"first step: {warm:.2f} s (CartPole {cartpole:.2f}), {cold:.1f} s with compiling; "
        f"--help {helped:.2f} s"
    )


def release() -> None:
    """Beside the checkout that LIQUIDITY_GYM_RELEASE names, each in a process of its own."""
    if not (folder := os.environ.get("LIQUIDITY_GYM_RELEASE")):
        print("release: skipped; LIQUIDITY_GYM_RELEASE names no checkout of an earlier release")
        return
    for name, code in (("first gym.make", MAKE), ("first step", FIRST_STEP)):
        ours, theirs = race(_cold(CHECKOUT, code), _cold(folder, code), turns=3)
        print(f"{name}, compiling: {ours:.1f} s; the release {theirs:.1f} s: {ours / theirs:.2f}")
    start = "import tempfile, numpy as np, liquidity_gym as lg; "
    prices = "1 / (1 + np.exp(np.random.default_rng(0).normal(0, 0.01, {}).cumsum()))"
    tasks = {
        "200,000 trades": f"tape = lg.Tape((lg.TapeMarket.binary('m', {prices}),)); "
        "print(lg.evaluate('replay', tape=tape).policies['ppo']['regret'])",
        "default train": (
            "print(lg.train(tempfile.mkdtemp(), steps={} or None).validation['agent'])"
        ),
    }
    for (name, code), size in zip(tasks.items(), (200_000, 0), strict=True):
        found = []
        for checkout in (CHECKOUT, folder):
            python("-Pc", start + code.format(100), PYTHONPATH=checkout)()  # to compile
            began = time.perf_counter()
            regret = float(python("-Pc", start + code.format(size), PYTHONPATH=checkout)())
            found.append((time.perf_counter() - began, regret))
        (ours, regret), (theirs, their_regret) = found
        print(
            f"{name}: {ours:.1f} s and regret {regret:.4g}; the release {theirs:.1f} s and "
            f"{their_regret:.4g}: {ours / theirs:.2f} of its time"
        )
