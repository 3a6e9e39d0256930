"""Speed and memory, each beside a peer in the same run: `python evaluations/speed.py [PART ...]`.

Contenders take turns, and each figure is a median. Resets and the drawing of trades are included.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import liquidity_gym as lg
from liquidity_gym.market.markets import Markets
from liquidity_gym.market.settings import MarketSettings

REGIMES, INFORMED, CATEGORICAL = (
    f"LiquidityGym/{n}-v0" for n in ("Regimes", "Informed", "Categorical")
)
Work = Callable[[], Any]


def race(*contenders: Work, turns: int = 11) -> list[float]:
    """Each contender's median seconds, after one turn to warm up."""
    times = np.empty((turns + 1, len(contenders)))
    for turn, index in np.ndindex(times.shape):
        start = time.perf_counter()
        contenders[index]()
        times[turn, index] = time.perf_counter() - start
    return np.median(times[1:], axis=0).tolist()


def stepping(env: Any, steps: int) -> Work:
    env.reset(seed=0)
    actions = [env.action_space.sample() for _ in range(min(steps, 32))]
    is_single = isinstance(env, gym.Env)

    def work() -> None:
        for step in range(steps):
            _, _, terminated, truncated, _ = env.step(actions[step % 32])
            if is_single and (terminated or truncated):
                env.reset()

    return work


def steps() -> None:
    ours, peer = race(*(stepping(gym.make(name), 20_000) for name in (REGIMES, "CartPole-v1")))
    print(
        f"one env: {ours * 50:.1f} µs a step, CartPole {peer * 50:.1f}: {peer / ours:.2f}× its rate"
    )
    batches = (gym.make_vec(name, 1024) for name in (REGIMES, "CartPole-v1", INFORMED))
    ours, peer, informed = (
        t / 1024 / 1001 * 1e9 for t in race(*(stepping(b, 1001) for b in batches), turns=21)
    )
    print(f"1,024 envs: {ours:.0f} ns a step, CartPole {peer:.0f}: {peer / ours:.2f}× its rate")
    print(f"1,024 Informed: {informed:.0f} ns a step: {ours / informed:.2f}× the rate of Regimes")


def fee() -> None:
    """Our side is a whole settlement, fee included. The grid's costs are worked out beforehand."""
    levels, x = np.array([[1.0], [12.0]]), np.linspace(-140, 140, 5001)
    costs = levels * (np.logaddexp(x / levels, 0) - np.log(2))
    weights = np.random.default_rng(0).dirichlet([1, 1], (2, 1024))
    markets, logs = Markets.open(MarketSettings(), 1024), np.log(weights)[..., None]

    def on_grid() -> None:
        for old, new in zip(*logs[:, :64], strict=True):
            (np.logaddexp(*(old + costs)) - np.logaddexp(*(new + costs))).max()

    one, rows = markets.take(np.array([0])), [row[None] for row in weights[0]]
    batched, single, grid = race(
        lambda: [markets.reweight(own) for own in weights],
        lambda: [one.reweight(row) for row in rows],
        on_grid,
    )
    batched, single, grid = batched / 2048, single / 1024, grid / 64
    print(
        f"fee: grid {grid * 1e6:.0f} µs; ours {grid / batched:,.0f}× faster in a batch, "
        f"{grid / single:.0f}× alone"
    )


def scaling() -> None:
    for what, sizes, make in (
        ("outcome", (10, 100, 1000), lambda n: gym.make_vec(CATEGORICAL, 64, outcomes=n)),
        ("level", (2, 8, 32), lambda n: gym.make_vec(REGIMES, 1024, levels=np.geomspace(1, 12, n))),
        ("env", (1024, 8192, 65536), lambda n: gym.make_vec(REGIMES, n)),
    ):
        envs = [make(n) for n in sizes]
        times = race(*(stepping(env, 50) for env in envs))
        each = (
            f"{t / 50 / n / (1 if what == 'env' else e.num_envs) * 1e9:.0f} at {n}"
            for t, n, e in zip(times, sizes, envs, strict=True)
        )
        print(f"ns per step and {what}:", ", ".join(each))


def peak_megabytes(work: Work) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def memory() -> None:
    def episode(count: int, horizon: int) -> None:
        env, actions = gym.make_vec(REGIMES, count, horizon=horizon), np.ones((count, 2))
        env.reset(seed=0)
        for _ in range(horizon):
            env.step(actions)

    episode(1, 1)
    sizes = (1024, 1000), (1024, 10_000), (65536, 1000)
    print(
        "peak MB:",
        ", ".join(
            f"{peak_megabytes(partial(episode, *s)):.1f} for {s[0]} envs × {s[1]} rounds"
            for s in sizes
        ),
    )


def harness() -> None:
    signals = np.random.default_rng(0).normal(size=(100_000, 8))
    (seconds,) = race(lambda: lg.switching_comparator(signals, 50).path(), turns=3)
    print(f"comparator and path, T = 100,000, J = 50, M = 8: {seconds:.2f} s")
    works = [partial(lg.evaluate, "regimes", ["fixed-share"], episodes=n) for n in (1024, 10_240)]
    (few, many), (small, large) = race(*works, turns=1), map(peak_megabytes, works)
    print(
        f"evaluate: 1,024 episodes {few:.1f} s, {small:.0f} MB; 10,240: "
        f"{many / few:.1f}× the time, {large:.0f} MB"
    )


def training() -> None:
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env

    from liquidity_gym.envs.scenarios import make_scenario
    from liquidity_gym.training.model import training_env
    from liquidity_gym.training.recipe import load_recipe

    def learning(env: Any, shares: list[float]) -> Work:
        """Four rollouts with their updates. Each turn adds its time in the env to `shares`."""
        inner, inside = env.step_wait, []

        def timed() -> Any:
            start, result = time.perf_counter(), inner()
            inside.append(time.perf_counter() - start)
            return result

        def work() -> None:
            inside.clear()
            start = time.perf_counter()
            model.learn(4 * model.n_steps * env.num_envs, reset_num_timesteps=False)
            shares.append(sum(inside) / (time.perf_counter() - start))

        model, env.step_wait = PPO("MlpPolicy", env, seed=0, **recipe.sb3), timed
        return work

    def single() -> Any:
        return lg.FeatureObservation(lg.DiscreteAction(lg.RelativeReward(gym.make(REGIMES))))

    torch.set_num_threads(1)
    recipe = load_recipe()
    shares: list[float] = []
    native = learning(training_env(recipe, make_scenario("regimes")), shares)
    ours, peer = race(native, learning(make_vec_env(single, recipe.envs), []), turns=9)
    print(
        f"PPO: {np.median(shares[1:]):.1%} of the time in env, wrappers and adapter; "
        f"{peer / ours:.1f}× make_vec_env's rate"
    )


def python(*arguments: str, **environment: str) -> Work:
    command = [sys.executable, *arguments]
    return partial(subprocess.check_output, command, env=os.environ | environment)


def start() -> None:
    first = (
        f"import gymnasium as g; e = g.make('liquidity_gym:{REGIMES}'); e.reset(); e.step([1, 0])"
    )
    peer = "import gymnasium as g; e = g.make('CartPole-v1'); e.reset(); e.step(0)"
    warm, cartpole, helped = race(
        python("-c", first), python("-c", peer), python("-m", "liquidity_gym", "--help"), turns=7
    )
    with tempfile.TemporaryDirectory() as cache:
        _, cold = race(
            partial(shutil.rmtree, cache), python("-c", first, NUMBA_CACHE_DIR=cache), turns=3
        )
    print(
        f"first step: {warm:.2f} s (CartPole {cartpole:.2f}), {cold:.1f} s with compiling; "
        f"--help {helped:.2f} s"
    )


def tapes() -> None:
    import polars as pl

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
    import polars as pl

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


PARTS = {
    part.__name__: part for part in (steps, fee, scaling, memory, harness, training, start, tapes)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"no part {unknown}; choose from {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
