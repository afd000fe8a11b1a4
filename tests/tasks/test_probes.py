"""Scans other than the paper's."""

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy
from agents.commands import evaluate, train
from baselines import policy_names
from rotdoa_gym import Action, read_observation
from rotdoa_gym.envs.kernel_task import LAYOUTS_MADE
from rotdoa_gym.evaluation.lanes import env_ids
from rotdoa_gym.physics.gimbal import probe_poses
from tests.support import columns_of

LOW = [(pan, 10) for pan in range(0, 360, 40)]
FIXES = [each for each in env_ids() if "Track" not in each and "Multi" not in each]


@pytest.fixture(autouse=True)
def _as_in_a_new_process():
    LAYOUTS_MADE.clear()
    yield
    LAYOUTS_MADE.clear()


def test_a_probe_turns_the_array_to_its_pose():
    env = gym.make("RotDOA-v0", probes=[(-90, 0), (180, 120)])
    env.reset(seed=0)
    assert env.action_space.n == 11
    for probe, normal in enumerate([(1, 0, 0), (0, 0.5, 0.75**0.5)]):
        seen = read_observation(env.step(Action.PROBE + probe)[0], env)
        assert [seen[f"normal_{axis}"] for axis in "xyz"] == pytest.approx(normal, abs=1e-6)


@pytest.mark.parametrize("env_id", env_ids())
def test_the_papers_poses_given_as_probes_give_the_same_episodes(env_id):
    name = "pri-igss" if env_id in FIXES else "pri-follow"
    given = columns_of(name, 3, env_id, time_limit_s=7, probes=np.degrees(probe_poses(3)))
    usual = columns_of(name, 3, env_id, time_limit_s=7)
    np.testing.assert_allclose(given["return"], usual["return"], rtol=1e-4)


@pytest.mark.parametrize("env_id", FIXES)
def test_every_count_of_probes_is_read_as_its_own_id(env_id):
    for count in range(1, 30):
        env = gym.make(env_id, probes=[(12 * each, 20) for each in range(count)])
        observation = env.reset(seed=0)[0]
        for given in (env, env.unwrapped.settings):
            assert read_observation(observation, given)["probe_dwells"].shape == (count,)
        for name in set(policy_names(env)) - {"pri-igss-printed"}:
            assert load_policy(name, env).predict(observation)[0] in env.action_space


def test_with_no_environment_a_shared_length_goes_by_what_was_made():
    observation = gym.make("RotDOA-v0", probes=LOW[:5]).reset(seed=0)[0]
    with pytest.warns(UserWarning, match="several ids"):  # Though no other id has been made
        assert len(read_observation(observation)["probe_dwells"]) == 5
    observation = gym.make("RotDOA-Uncalibrated-v0", probes_per_axis=2).reset(seed=0)[0]
    with pytest.warns(UserWarning, match="several ids"):
        assert len(read_observation(observation)["probe_dwells"]) == 4


def test_an_observation_of_another_length_is_refused():
    with pytest.raises(ValueError, match="is not RotDOA's"):
        read_observation(np.zeros(70), gym.make("RotDOA-v0", probes=[(0, 10)]))


def test_following_leaves_a_first_probe_that_is_at_home():
    env = gym.make("RotDOA-Track-v0", probes=[(0, 0), (90, 0)])
    assert load_policy("pri-follow", env).predict(env.reset(seed=0)[0])[0].tolist() == [1, 0]


def test_low_probes_lose_fewer_low_uavs():
    scene = {"snr_db": -25, "phi_deg": 0}
    usual, low = (columns_of("pri-igss", 300, **scene, **each) for each in ({}, {"probes": LOW}))
    gained = low["return"] - usual["return"]
    assert gained.mean() > 4 * gained.std() / np.sqrt(300)
    assert low["lost"].sum() < usual["lost"].sum()


def test_an_agent_refuses_or_warns_of_other_probes_than_its_own(tmp_path):
    with pytest.raises(ValueError, match="count of probes"):
        load_policy("ppo", gym.make("RotDOA-v0", probes=LOW[:4]))
    with pytest.warns(UserWarning, match="the probes are other poses"):
        load_policy("ppo", gym.make("RotDOA-v0", probes=LOW))
    settings = ["--set", "probes=(0,10),(120,10),(240,10),(0,90)", "positions=ring:8"]
    brief = ["--steps", "64", "--jobs", "1", "--hyper", "n_envs=4", "n_steps=16", "batch_size=64"]
    assert train.main([*settings, *brief, "--out", str(tmp_path)]) == 0
    line = ["--policy", str(tmp_path), "--episodes", "2", "--json", str(tmp_path / "out.json")]
    assert evaluate.main([*line, *settings]) == 0
    assert "warnings" not in (tmp_path / "out.json").read_text()
    with pytest.warns(UserWarning, match="the probes are other poses"):
        load_policy(tmp_path, gym.make("RotDOA-v0", probes_per_axis=2, positions="ring:8"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"probes": LOW, "probes_per_axis": 3}, "in place of probes_per_axis"),
        ({"probes": []}, "list of poses"),
        ({"probes": [(0, 10, 0)]}, "list of poses"),
        ({"probes": [(0, -30)]}, "each tilt β of probes"),
        ({"probes": [(0, 10)] * 257}, "from 1 to 256"),
    ],
)
def test_bad_probes_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        gym.make("RotDOA-v0", **arguments)
