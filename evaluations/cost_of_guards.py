"""What a live market's two guards cost in price error: `python evaluations/cost_of_guards.py`.

The crowds of `Worlds` trade in a `LiveMarket` that opens as `advise` would open it.
"""

import numpy as np

import liquidity_gym as lg
from liquidity_gym.envs.scenarios import make_scenario
from liquidity_gym.flows.flow import ROUND
from liquidity_gym.harness.comparing import statistics
from liquidity_gym.harness.playing.rollout import start
from liquidity_gym.harness.playing.seeds import choose_episodes
from liquidity_gym.live.sizing import median_stake

EPISODES, POLICY = 256, "bet-size-flow"
WORLDS = make_scenario("worlds", maker="rescaled")


def log_errors(policy: object, least_trade: float, floor: float) -> np.ndarray:
    levels = [level for level in 2.0 ** np.arange(-2, 8) if level >= floor]
    settings = {"levels": levels, "least_trade": least_trade, "maker": "rescaled"}
    errors, episodes = np.zeros(EPISODES), choose_episodes(WORLDS, EPISODES, 0)
    for row in range(EPISODES):
        crowd, market = (
            start(WORLDS, episodes[row : row + 1]),
            lg.LiveMarket(policy, scenario="worlds", **settings),
        )
        memory, receipt = crowd.flow.start(crowd.clock, None), np.zeros(crowd.receipt_shape)
        for t in range(WORLDS.horizon):
            crowd.clock[ROUND], seen = t, market._look()
            crowd.flow.draw(crowd.clock, memory, seen, receipt)
            if seen.book.trade.any():  # a live market never hears of those who pass
                market.trade(seen.book.trade[:, 0])
            crowd.flow.judge(memory, market._look(), receipt)
            errors[row] += receipt[-1, 0]
    return np.log(errors)


if __name__ == "__main__":
    tuned = lg.make_policy(POLICY, WORLDS).settings
    spec = f"{POLICY}:" + ",".join(f"{key}={value}" for key, value in tuned.items())
    least = median_stake(WORLDS, spec) / 4
    unguarded = log_errors(spec, 0, 0)
    for name, guards in {
        "least_trade": (least, 0),
        "the floor": (0, 4),
        "both": (least, 4),
    }.items():
        gaps = log_errors(spec, *guards) - unguarded
        drawn = statistics.resample(gaps[None, :, None], np.arange(EPISODES)).means
        low, high = np.expm1(statistics.interval(drawn)).ravel()
        print(f"{name}: {np.expm1(gaps.mean()):+.1%} ({low:+.1%} to {high:+.1%})", flush=True)
