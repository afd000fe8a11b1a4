"""Sampled actions: their law, and that they follow the episode's seed."""

import json
import random
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO, RecurrentPPO
from scipy import stats

from agents import load_policy, make_sb3_env
from agents.commands.evaluate import main
from agents.numpy_agent import NumpyAgent
from agents.sb3_models import weights_of
from agents.training.defaults import defaults
from agents.training.hyperparameters import hyperparameters
from agents.training.run_folder import Plan
from agents.training.trainer import prepare
from rotdoa_gym import Action
from rotdoa_gym.evaluation import evaluate
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.lanes import make_lanes
from tests.support import P_VALUE

DRAWS = 4000


def untrained(env_id, algo, **overrides):
    """A model, the same in NumPy, and one observation many times over."""
    chosen = hyperparameters(defaults(env_id, algo), algo, {"n_envs": 32, "spread": 0, **overrides})
    plan = Plan(env_id, algo, 1, 0, {}, chosen, {})
    model, env = prepare(plan), gym.make(env_id)
    if hasattr(model.policy, "action_net"):  # It begins all but uniform, which would show little.
        model.policy.action_net.weight.data *= 100
    observations = np.tile(env.reset(seed=0)[0], (DRAWS, 1))
    return model, NumpyAgent(weights_of(model, plan), env), observations


@pytest.mark.parametrize(
    ("env_id", "algo"),
    [
        ("RotDOA-v0", "ppo"),
        ("RotDOA-v0", "maskable-ppo"),
        ("RotDOA-Track-v0", "ppo"),
        ("RotDOA-Track-v0", "sac"),
        ("RotDOA-Multi-v0", "ppo"),
    ],
)
def test_numpy_draws_by_the_law_that_stable_baselines_does(env_id, algo):
    model, agent, observations = untrained(env_id, algo)
    masks = {}
    if algo == "maskable-ppo":
        masks["action_masks"] = model.env.task.action_masks(observations)
    theirs = model.predict(observations, deterministic=False, **masks)[0].reshape(DRAWS, -1)
    ours = agent.predict(observations, deterministic=False)[0].reshape(DRAWS, -1)
    assert len(np.unique(ours)) > 2
    assert stats.ks_2samp(ours, theirs).pvalue.min() > P_VALUE


def test_a_sampled_dqn_explores_at_its_last_rate():
    _, agent, observations = untrained("RotDOA-v0", "dqn", exploration_final_eps=0.3)
    differs = agent.predict(observations, deterministic=False)[0] != agent.predict(observations)[0]
    assert stats.binomtest(int(differs.sum()), DRAWS, 0.3 * 17 / 18).pvalue > P_VALUE


@pytest.mark.parametrize("name", ["ppo", "random"])
@pytest.mark.parametrize("env_id", ["RotDOA-Weak-v0", "RotDOA-Track-v0"])
def test_the_draws_follow_the_episode_on_any_lanes(env_id, name):
    def returns(lanes, first_seed, episodes, deterministic=False):
        env = make_lanes(env_id, {"time_limit_s": 3}, lanes)
        policy = load_policy(name, env)
        return run_episodes(env, policy, episodes, first_seed, None, deterministic).columns[
            "return"
        ]

    together = returns(12, 0, 12)
    np.testing.assert_allclose(returns(5, 0, 12), together, rtol=1e-6)
    np.testing.assert_allclose(returns(1, 9, 3), together[9:], rtol=1e-6)
    assert not np.allclose(returns(12, 0, 12, deterministic=True), together)


@pytest.mark.parametrize(
    "draw", [random.random, np.random.random, lambda: torch.rand(1).item()], ids=["py", "np", "th"]
)
def test_a_users_policy_gets_seeded_global_generators_which_are_then_put_back(draw):
    class Coin:
        def predict(self, observation, state=None, episode_start=None, deterministic=True):
            assert not deterministic
            return np.array([Action.STOP if draw() < 0.2 else Action.ALIGN]), None

    def seed_all(seed):
        random.seed(seed)
        np.random.seed(seed)
        torch.manual_seed(seed)

    seed_all(1)
    first, after = evaluate(Coin(), episodes=20, deterministic=False), draw()
    assert first == evaluate(Coin(), episodes=20, deterministic=False)
    assert first["deterministic"] is False
    assert np.ptp(first["ci95"]["rotations_mean"]) > 0.5
    seed_all(1)
    assert after == draw()


def test_a_users_policy_draws_for_a_whole_batch_at_once(capsys):
    class Coins:
        def predict(self, observations, deterministic=True):
            print(len(observations))  # A list of these would be a state.
            return np.where(torch.rand(len(observations)) < 0.2, Action.STOP, Action.ALIGN)

    first = evaluate(Coins(), episodes=300, deterministic=False)
    assert first == evaluate(Coins(), episodes=300, deterministic=False)
    batches = capsys.readouterr().out.split()
    assert batches.count("256") > batches.count("1")  # One episode is tried alone.
    assert np.ptp(first["ci95"]["rotations_mean"]) > 0.5


@pytest.mark.parametrize("is_function", [False, True])
def test_a_policy_that_names_the_masks_gets_them(is_function):
    def move_if_allowed(observation, action_masks=None):
        return np.where(action_masks[..., Action.PLUS_X], Action.STOP, Action.ESTIMATE)

    policy = move_if_allowed if is_function else SimpleNamespace(predict=move_if_allowed)
    assert evaluate(policy, episodes=5)["eigendecompositions_mean"] == 1


@pytest.mark.slow
def test_a_folder_of_zips_is_sampled_alike_on_any_jobs(tmp_path):
    env = make_sb3_env("RotDOA-v0", 2)
    for seed in (0, 1):
        MaskablePPO("MlpPolicy", env, seed=seed).save(tmp_path / f"zips/seed-{seed}")
    RecurrentPPO("MlpLstmPolicy", env, seed=1).save(tmp_path / "memory")
    policies = ["--policy", str(tmp_path / "zips"), str(tmp_path / "memory")]
    results = []
    for name, flags in (("one", "--sample --jobs 1"), ("two", "--sample --jobs 2"), ("top", "")):
        line = f"--episodes 6 --sweep snr_db=0,10 --set time_limit_s=3 {flags}".split()
        assert main([*line, *policies, "--out", str(tmp_path / name)]) == 0
        results.append(json.loads((tmp_path / name / "results.json").read_text())["results"])
    assert results[0] == results[1] != results[2]
    assert list(results[0][0]["training_seeds"]) == ["0", "1"]
