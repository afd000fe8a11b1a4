import warnings
from unittest.mock import ANY

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

from agents import load_policy, make_sb3_env, to_sb3
from rotdoa_gym.evaluation.lanes import env_ids

every_id = pytest.mark.parametrize("env_id", env_ids())


@every_id
def test_sb3s_checker_passes_with_no_warning(env_id):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(env_id))


def test_the_adapter_equals_sb3s_own_vector_environment():
    ours = make_sb3_env("RotDOA-v0", 3, seed=4, max_episode_steps=9)
    theirs = make_vec_env(lambda: gym.make("RotDOA-v0", max_episode_steps=9), 3, seed=4)
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    ends = set()
    for actions in np.random.default_rng(0).integers(18, size=(60, 3)):
        steps = ours.step(actions), theirs.step(actions)
        for info, other in zip(steps[0][3], steps[1][3], strict=True):
            if "episode" in other:
                episode = other.pop("episode") | {"t": ANY}
                assert info.pop("episode") == episode | {"r": pytest.approx(episode["r"], abs=1e-6)}
                ends.add((info["TimeLimit.truncated"], info["terminal_observation"].shape))
        np.testing.assert_equal(*steps)
    assert ends == {(True, (70,)), (False, (70,))}


@pytest.mark.parametrize("native", [True, False])
def test_evaluate_policy_runs_a_baseline(native):
    env = make_sb3_env("RotDOA-v0", 4, seed=0, snr_db=-5)
    env = env if native else make_vec_env(lambda: gym.make("RotDOA-v0", snr_db=-5), 4, seed=0)
    mean, _ = evaluate_policy(load_policy("pri-igss", env), env, 100)
    assert mean == pytest.approx(7.7, abs=4 * 0.5 / np.sqrt(100))


def test_stock_ppo_trains_and_its_zip_is_evaluated_with_a_warning(tmp_path, capsys):
    env = gym.make("RotDOA-v0")
    model = PPO("MlpPolicy", env, n_steps=128, seed=0)
    before = model.policy.parameters_to_vector()
    model.learn(256).save(tmp_path / "mine.zip")
    assert np.abs(model.policy.parameters_to_vector() - before).max() > 1e-4
    observation, _ = env.reset(seed=0)
    loaded = load_policy(tmp_path / "mine.zip", env)
    assert loaded.predict(observation, deterministic=True) == model.predict(
        observation, deterministic=True
    )
    assert "can run code" in capsys.readouterr().err
    with pytest.raises(ValueError, match="does not fit"):
        load_policy(tmp_path / "mine.zip", gym.make("RotDOA-Track-v0"))


@every_id
def test_a_shipped_agent_acts_alike_in_numpy_and_sb3_and_trains_on(env_id):
    env = make_sb3_env(env_id, 32, seed=0)
    agent = load_policy("ppo", env)
    model = to_sb3("ppo", env, n_steps=32)
    observations = env.reset()
    for _ in range(100):
        actions = agent.predict(observations)[0]
        np.testing.assert_allclose(
            actions, model.predict(observations, deterministic=True)[0], atol=1e-4
        )
        observations = env.step(actions)[0]
    before = model.policy.parameters_to_vector()
    assert np.abs(model.learn(1024).policy.parameters_to_vector() - before).max() > 1e-4


def both_adapters():
    return make_sb3_env("RotDOA-v0", 3, seed=4), make_vec_env(
        lambda: gym.make("RotDOA-v0"), 3, seed=4
    )


def test_attributes_are_the_lanes():
    ours, theirs = both_adapters()
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    for name in ("observation_space", "action_space", "np_random_seed", "snr_db", "render_mode"):
        assert ours.get_attr(name, [2, 1]) == theirs.get_attr(name, [2, 1])
    assert ours.metadata["render_fps"] == 10


def test_options_for_single_lanes_skip_no_episode():
    seen = []
    for env in both_adapters():
        env.reset()
        env.set_options([{"snr_db": 3}, {}, {"theta_deg": 9}])
        seen.append([env.reset(), env.reset_infos.copy(), env.reset()])
    np.testing.assert_equal(*seen)


def test_a_curriculum_holds_across_autoresets():
    ours, theirs = both_adapters()
    for env in (ours, theirs):
        env.env_method("set_wrapper_attr", "snr_db", 7)
        env.reset()
    ours.set_attr("snr_db", (20, 20), [0, 2])
    theirs.env_method("set_wrapper_attr", "snr_db", 20, indices=[0, 2])
    for env in (ours, theirs):
        snrs_db = [[info["snr_db"] for info in env.step(np.full(3, 8))[3]] for _ in range(3)]
        assert snrs_db == [[7, 7, 7], [20, 7, 20], [20, 7, 20]]
    with pytest.raises(AttributeError, match="spacing cannot be changed"):
        ours.set_attr("spacing", 0.4)
