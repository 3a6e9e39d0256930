"""A model is scored as it acts on its own env, or is refused."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import liquidity_gym as lg
from tests.support import VENUES, make, make_vec

sb3 = pytest.importorskip("stable_baselines3")
torch = pytest.importorskip("torch")
FlattenExtractor = pytest.importorskip("stable_baselines3.common.torch_layers").FlattenExtractor
vec_env = pytest.importorskip("stable_baselines3.common.vec_env")


def single():
    return make("hidden-regimes", horizon=40)


def native(**arguments):
    return make_vec("hidden-regimes", 2, horizon=40, autoreset_mode="same_step", **arguments)


def featured(blends=()):
    return lg.VectorFeatureObservation(lg.VectorDiscreteAction(native(), blends))


def dummy(wrap):
    return vec_env.DummyVecEnv([lambda: wrap(single())])


def frozen(env):
    """With statistics from some steps, which then stay as they are."""
    env.seed(1), env.action_space.seed(1), env.reset()
    for _ in range(20):
        env.step(np.array([env.action_space.sample() for _ in range(env.num_envs)]))
    if isinstance(env, vec_env.VecNormalize):
        env.training = env.norm_reward = False
    else:
        env.env_method("set_wrapper_attr", "update_running_mean", False)
    return env


ENVS = {
    "blends": lambda: lg.SB3VecEnv(featured([[1, 1], [1, 3]])),
    "symmetric": lambda: dummy(lambda e: lg.FeatureObservation(lg.SymmetricAction(e))),
    "no features": lambda: dummy(lg.SymmetricAction),
    "normalised": lambda: frozen(vec_env.VecNormalize(lg.SB3VecEnv(featured()), clip_obs=1.5)),
    "normalised box": lambda: frozen(vec_env.VecNormalize(dummy(lambda e: e))),
    "stacked": lambda: vec_env.VecFrameStack(lg.SB3VecEnv(featured()), 3),
    "gymnasium's": lambda: frozen(
        dummy(
            lambda e: wrappers.FlattenObservation(
                wrappers.FrameStackObservation(
                    wrappers.NormalizeObservation(wrappers.RescaleAction(e, -1, 1)), 2
                )
            )
        )
    ),
}


def restless(env, kind=None, policy="MlpPolicy"):
    """An untrained model whose actions depend strongly on what it sees."""
    model = (kind or sb3.PPO)(policy, env, seed=3_000_000)
    model.policy.action_net.weight.data *= 300
    return model


def cost_on_its_own_env(model, env):
    env.seed(0)
    observations, state, rewards = env.reset(), None, []
    for t in range(40):
        starts = np.full(env.num_envs, t == 0)
        actions, state = model.predict(observations, state, starts, deterministic=True)
        observations, reward, _, _ = env.step(actions)
        rewards.append(reward[0])
    return -np.sum(rewards, dtype=float)


@pytest.mark.parametrize("name", ENVS)
def test_a_wrapped_policy_acts_as_the_model_does_on_its_env(name):
    model = restless(env := ENVS[name]())
    as_function = lg.wrapped_policy(lambda x: model.predict(x, deterministic=True)[0], env)
    policies = {"function": as_function, "model": lg.wrapped_policy(model, env)}
    found = lg.evaluate(env, policies, episodes=1).rows
    assert found["cost"].to_list() == pytest.approx(2 * [cost_on_its_own_env(model, env)], abs=1e-3)
    assert found["cost"][0] != pytest.approx(
        lg.evaluate(single(), ["uniform"], episodes=1).rows["cost"][0]
    )


def test_a_recurrent_model_keeps_its_state():
    recurrent = pytest.importorskip("sb3_contrib").RecurrentPPO
    model = restless(env := ENVS["blends"](), recurrent, "MlpLstmPolicy")
    found = lg.evaluate(env, {"lstm": lg.wrapped_policy(model, env)}, episodes=3).rows
    assert found["cost"][0] == pytest.approx(cost_on_its_own_env(model, env), abs=1e-3)


def test_wrappers_in_other_processes_are_followed_too():
    def make_one():
        env = gym.make("liquidity_gym:LiquidityGym/HiddenRegimes-v0", max_episode_steps=7)
        return lg.FeatureObservation(lg.DiscreteAction(env, [[1, 3]]))

    workers = gym.vector.AsyncVectorEnv([make_one], context="spawn")
    try:
        episode = next(lg.play(workers, lg.wrapped_policy(lambda x: np.full(len(x), 3), workers)))
    finally:
        workers.close()
    assert episode.next_weights.tolist() == 7 * [[0.25, 0.75]]


def test_what_cannot_be_followed_is_refused():
    class Noisy(gym.ObservationWrapper):
        def observation(self, observation):
            return observation + 1

    with pytest.raises(lg.InputError, match=r"Noisy .* cannot be followed"):
        lg.wrapped_policy(len, Noisy(single()))
    with pytest.raises(lg.InputError, match="takes symmetric actions"):
        lg.wrapped_policy(len, ENVS["symmetric"](), "discrete")


@pytest.mark.parametrize("name", ["no features", "normalised box"])
def test_a_model_of_the_right_shapes_is_not_scored_without_its_wrappers(name, tmp_path):
    model = sb3.PPO("MlpPolicy", ENVS[name](), n_steps=8, batch_size=8, n_epochs=1).learn(8)
    model.save(tmp_path / "model.zip")
    for spec in (model, tmp_path / "model.zip"):
        with pytest.raises(lg.InputError, match="wrapped_policy"):
            lg.evaluate(single(), [spec], execution=lg.Execution(trust_pickle=True))


def test_a_model_tested_on_its_training_seeds_is_noted(caplog):
    lg.evaluate(single(), [sb3.PPO("MlpPolicy", lg.SB3VecEnv(native()), seed=2)], episodes=3)
    assert "trained on 1 of these 3 seeds" in caplog.text


@pytest.mark.parametrize("limit", [None, 7])
def test_the_adapter_passes_on_what_wrappers_say(limit):
    counted = wrappers.vector.RecordEpisodeStatistics(native(max_episode_steps=limit))
    ours = lg.SB3VecEnv(counted)
    theirs = vec_env.DummyVecEnv(
        2 * [lambda: wrappers.RecordEpisodeStatistics(wrappers.TimeLimit(single(), limit or 99))]
    )
    ends = []
    for env in (ours, theirs):
        env.seed(0), env.reset()
        infos = [info for _ in range(40) for info in env.step(np.ones((2, 2)))[3]]
        ends.append(
            [(i["episode"]["r"], i["TimeLimit.truncated"]) for i in infos if "episode" in i][:2]
        )
    np.testing.assert_allclose(*ends)
    assert len(ends[0]) == 2 and ours.get_attr("episode_count") == 2 * [counted.episode_count]


def test_maskable_ppo_finds_a_wrappers_masks():
    class NeverDeep(gym.vector.VectorWrapper):
        def action_masks(self):
            return np.tile([True, True, False], (self.num_envs, 1))

    maskable = pytest.importorskip("sb3_contrib").MaskablePPO
    env = lg.SB3VecEnv(NeverDeep(featured()))
    model = maskable("MlpPolicy", env, n_steps=32, n_epochs=1, seed=0).learn(64)
    assert set(model.rollout_buffer.actions.ravel()) == {0, 1}


def test_each_row_gets_its_own_options():
    arguments = {"tape": VENUES / "plain.csv"}
    ours = lg.SB3VecEnv(make_vec("replay", 3, autoreset_mode="same_step", **arguments))
    theirs = vec_env.DummyVecEnv(3 * [lambda: make("replay", **arguments)])
    for env in (ours, theirs):
        env.seed(0), env.set_options([{}, {"market": "rain"}, {"market": "élection"}])
    assert np.array_equal(ours.reset(), theirs.reset())


def contrib(name):
    return lambda *arguments, **settings: getattr(pytest.importorskip("sb3_contrib"), name)(
        *arguments, **settings
    )


@pytest.mark.parametrize(
    ("kind", "name", "settings"),
    [
        *((sb3.PPO, name, {}) for name in ENVS),
        (sb3.A2C, "blends", {"policy_kwargs": {"activation_fn": torch.nn.ELU, "net_arch": [8]}}),
        (sb3.DQN, "normalised", {"buffer_size": 9}),
        (sb3.SAC, "normalised box", {"buffer_size": 9, "use_sde": True}),
        (sb3.TD3, "symmetric", {"buffer_size": 9}),
        (contrib("QRDQN"), "stacked", {"buffer_size": 9}),
    ],
)
def test_a_saved_model_acts_as_it_does_on_its_env(tmp_path, kind, name, settings):
    model = kind("MlpPolicy", env := ENVS[name](), seed=3_000_000, **settings)
    for weights in model.policy.parameters():
        weights.data += 0.3 * torch.randn_like(weights)
    found = lg.evaluate(single(), [lg.save_agent(model, tmp_path)], episodes=1).rows
    assert found["cost"][0] == pytest.approx(cost_on_its_own_env(model, env), abs=0.02)
    assert {path.suffix for path in tmp_path.glob("[!.]*")} == {".json", ".safetensors"}


def test_a_model_that_cannot_be_copied_is_refused_and_nothing_is_written(tmp_path):
    class Doubling(FlattenExtractor):
        def forward(self, observations):
            return -2 * observations

    odd = sb3.PPO(
        "MlpPolicy", ENVS["blends"](), policy_kwargs={"features_extractor_class": Doubling}
    )
    for model in (odd, contrib("RecurrentPPO")("MlpLstmPolicy", ENVS["blends"]())):
        with pytest.raises(lg.InputError, match=r"file\.py:function"):
            lg.save_agent(model, tmp_path / "run")
    assert not list(tmp_path.iterdir())
    (tmp_path / "mine.txt").touch()
    with pytest.raises(lg.InputError, match="not empty"):
        lg.save_agent(restless(ENVS["blends"]()), tmp_path)


def overriding(parent, method):
    return type("Mine", (parent,), {method: lambda self, x: -getattr(parent, method)(self, x)})


@pytest.mark.parametrize(
    "wrap",
    [
        overriding(lg.FeatureObservation, "observation"),
        overriding(wrappers.FlattenObservation, "observation"),
        overriding(lg.DiscreteAction, "action"),
        type("TimeLimit", (gym.Wrapper,), {"step": lambda self, action: self.env.step(-action)}),
    ],
)
def test_a_subclass_with_its_own_say_is_not_followed_as_its_parent(wrap):
    with pytest.raises(lg.InputError, match="with its own"):
        lg.wrapped_policy(lambda rows: np.zeros(len(rows), int), wrap(single()))


def test_a_subclass_that_changes_nothing_is_followed():
    from stable_baselines3.common.vec_env import VecNormalize

    env = type("Mine", (VecNormalize,), {})(dummy(lambda env: env))
    assert len(lg.wrapped_policy(restless(env), env).chain.observation) == 1


def test_a_model_from_behind_vec_normalize_is_not_scored_on_a_bare_env(tmp_path):
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    env = VecNormalize(dummy(lambda env: env))
    model = PPO("MlpPolicy", env, n_steps=8, batch_size=8).learn(8)
    model.save(tmp_path / "model")
    loaded = PPO.load(tmp_path / "model", env=single())
    for call in (
        lambda: lg.evaluate("regimes", [loaded], episodes=1),
        lambda: lg.wrapped_policy(model, single()),
        lambda: lg.wrapped_policy(PPO.load(tmp_path / "model"), single()),
        lambda: lg.save_agent(loaded, tmp_path / "agent"),
    ):
        with pytest.raises(lg.InputError, match="VecNormalize"):
            call()
    assert not lg.wrapped_policy(loaded, env).chain.is_bare
