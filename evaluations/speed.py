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
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import liquidity_gym as lg
from liquidity_gym.market.markets import Markets
from liquidity_gym.market.settings import MarketSettings
from liquidity_gym.names import ENV_IDS

REGIMES, CATEGORICAL = ENV_IDS["regimes"], ENV_IDS["categorical"]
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


def wrapped(env: Any) -> Any:
    if isinstance(env, gym.Env):
        return lg.FeatureObservation(lg.DiscreteAction(lg.RelativeReward(env)))
    return lg.VectorFeatureObservation(lg.VectorDiscreteAction(lg.VectorRelativeReward(env)))


def readme_loop(spec: str, episodes: int) -> Work:
    env = gym.make(REGIMES)
    policy = lg.make_policy(spec, env)

    def work() -> None:
        for seed in range(episodes):
            (observation, _), state, terminated, cost = env.reset(seed=seed), None, False, 0.0
            while not terminated:
                weights, state = policy.predict(observation, state)
                observation, reward, terminated, _, _ = env.step(weights)
                cost -= float(reward)

    return work


def gymnax_cartpole(count: int, steps: int) -> Work:
    """Called from Python once a step, as the others are."""
    import gymnax
    import jax

    env, settings = gymnax.make("CartPole-v1")
    keys, actions = jax.random.split(jax.random.key(0), count), np.zeros(count, np.int32)
    step = jax.jit(jax.vmap(lambda key, state, action: env.step(key, state, action, settings)))
    _, first = jax.vmap(lambda key: env.reset(key, settings))(keys)

    def work() -> None:
        state = first
        for _ in range(steps):
            observations, state, *_ = step(keys, state, actions)
            np.asarray(observations)

    return work


def show_rates(contenders: dict[str, Work], steps: int, unit: str) -> dict[str, float]:
    """Each contender's time for a step, and its rate as a multiple of the first's."""
    times = dict(zip(contenders, race(*contenders.values()), strict=True))
    peer, scale = next(iter(times.values())), {"µs": 1e6, "ns": 1e9}[unit]
    for name, seconds in times.items():
        print(
            f"{name}: {seconds / steps * scale:.1f} {unit} a step, {peer / seconds:.2f}× the rate"
        )
    return times


def steps() -> None:
    single = {
        "CartPole-v1": stepping(gym.make("CartPole-v1"), 10_000),
        "one bare env": stepping(gym.make(REGIMES), 10_000),
        "one env behind the three wrappers": stepping(wrapped(gym.make(REGIMES)), 10_000),
        "the README's loop with fixed-share": readme_loop("fixed-share", 10),
        "the README's loop with ppo": readme_loop("ppo", 10),
    }
    show_rates(single, 10_000, "µs")
    batches = {
        "1,024 CartPoles": gym.make_vec("CartPole-v1", 1024),
        "1,024 bare envs": gym.make_vec(REGIMES, 1024),
        "1,024 envs behind the three wrappers": wrapped(gym.make_vec(REGIMES, 1024)),
        "1,024 bare PairBetting envs": gym.make_vec(ENV_IDS["pair-betting"], 1024),
        "1,024 bare Crowd envs": gym.make_vec(ENV_IDS["crowd"], 1024),
        "1,024 bare Informed envs": gym.make_vec(ENV_IDS["informed"], 1024),
    }
    works = {name: stepping(env, 1001) for name, env in batches.items()}
    if find_spec("gymnax"):
        works["1,024 of gymnax's CartPoles"] = gymnax_cartpole(1024, 1001)
    show_rates(works, 1024 * 1001, "ns")


def live() -> None:
    def trading(market: Any) -> Work:
        trades = np.random.default_rng(0).exponential(size=(2000, 1)) * np.tile(
            np.eye(2), (1000, 1)
        )
        return lambda: [market.trade(trade) for trade in trades]

    young, old = lg.LiveMarket("ppo"), trading(lg.LiveMarket("ppo"))
    for _ in range(50):
        old()
    peer, early, late = race(stepping(gym.make("CartPole-v1"), 2000), trading(young), old, turns=5)
    print(
        f"a live trade with ppo: {early / 2e-3:.0f} µs, {early / peer:.1f} CartPole steps; "
        f"{late / peer:.1f} after 100,000 trades"
    )
    advise = python("-m", "liquidity_gym", "advise", "--budget", "500", "--typical-bet", "10")
    print(f"advise: {race(advise, turns=1)[0]:.1f} s")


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

    torch.set_num_threads(1)
    recipe = load_recipe()
    shares: list[float] = []
    native = learning(training_env(recipe, make_scenario("regimes")), shares)
    ours, peer = race(
        native, learning(make_vec_env(lambda: wrapped(gym.make(REGIMES)), recipe.envs), []), turns=9
    )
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


def release() -> None:
    """Beside the checkout that LIQUIDITY_GYM_RELEASE names, each in a process of its own."""
    if not (folder := os.environ.get("LIQUIDITY_GYM_RELEASE")):
        print("release: skipped; LIQUIDITY_GYM_RELEASE names no checkout of an earlier release")
        return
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
        for checkout in (str(Path(__file__).parents[1]), folder):
            python("-Pc", start + code.format(100), PYTHONPATH=checkout)()  # to compile
            began = time.perf_counter()
            regret = float(python("-Pc", start + code.format(size), PYTHONPATH=checkout)())
            found.append((time.perf_counter() - began, regret))
        (ours, regret), (theirs, their_regret) = found
        print(
            f"{name}: {ours:.1f} s and regret {regret:.2f}; the release {theirs:.1f} s and "
            f"{their_regret:.2f}: {ours / theirs:.2f} of its time"
        )


PARTS = {
    part.__name__: part
    for part in (steps, live, fee, scaling, memory, harness, training, start, tapes, release)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"no part {unknown}; choose from {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
