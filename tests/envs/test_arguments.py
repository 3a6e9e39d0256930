import gymnasium as gym
import numpy as np
import pytest

import liquidity_gym as lg
from tests.support import make, make_vec


def ends(step, rounds):
    return [t for t in range(1, rounds + 1) if np.any(step(np.ones((2, 2)))[2])]


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_new_horizon_holds_from_the_next_episode(mode):
    same_step = {"autoreset_mode": gym.vector.AutoresetMode.SAME_STEP}
    how = {"vector_kwargs": same_step} if mode == "sync" else same_step
    env = make_vec("regimes", 2, vectorization_mode=mode, horizon=5, **how)
    env.reset(seed=0)
    env.set_attr("horizon", 2)
    assert env.get_attr("horizon") == (2, 2) and ends(env.step, 9) == [5, 7, 9]


def test_stable_baselines_can_change_the_horizon_and_is_refused_the_rest():
    pytest.importorskip("stable_baselines3")
    env = lg.SB3VecEnv(lg.VectorRelativeReward(make_vec("regimes", 2, autoreset_mode="same_step")))
    env.set_attr("horizon", 3)
    env.reset()
    assert env.get_attr("horizon") == [3, 3] and ends(env.step, 7) == [3, 6]
    for name, value in {"levels": (1, 2), "stretch": 2, "horizon": 0}.items():
        with pytest.raises(lg.InputError, match=name):
            env.set_attr(name, value)
    assert env.get_attr("levels") == [(1, 12)] * 2


def test_a_single_env_refuses_what_it_cannot_change():
    with pytest.raises(lg.InputError, match="make a new env"):
        make("regimes").set_wrapper_attr("beta", 2)
