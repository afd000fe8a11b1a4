import gymnasium as gym
import numpy as np
import pytest

from baselines import make_policy, policy_names
from baselines.registry import arguments_for
from rotdoa_gym.evaluation.metrics import figures, intervals
from rotdoa_gym.evaluation.rollouts import env_ids
from tests.support import columns_of, scores


@pytest.mark.parametrize("env_id", ["RotDOA-v0", "RotDOA-Weak-v0"])
def test_adaptive_and_the_shipped_agent_beat_pri_igss_by_1(env_id):
    reference = columns_of("pri-igss", 1000, env_id)
    for policy in ("adaptive", "ppo"):
        columns = columns_of(policy, 1000, env_id)
        assert intervals(columns, reference)["return_mean"][0] > 1.0
        assert figures(columns)["lost_rate"] <= 0.01


@pytest.mark.parametrize(
    "arguments",
    [
        {"probes_per_axis": 2},
        {"probes_per_axis": 5},
        {"array_shape": (3, 8)},
        {"snapshots": 32},
        {"ground_reflection": 0.6, "phase_error_deg": 20},
        {"time_limit_s": 2.5},
    ],
    ids=str,
)
def test_adaptive_follows_other_settings(arguments):
    adaptive = columns_of("adaptive", 300, **arguments)
    assert intervals(adaptive, columns_of("pri-igss", 300, **arguments))["return_mean"][0] > 0
    assert adaptive["lost"].mean() <= 0.02


@pytest.mark.parametrize("theta_deg", [95, 110, 150, 175, 180])
def test_adaptive_resolves_the_mirror_image_that_fools_a_fixed_array(theta_deg):
    scene = {"element": "3gpp", "theta_deg": theta_deg, "phi_deg": 30, "snr_db": 20}
    assert scores("fa-root-music", 50, **scene)["angle_median_deg"] == pytest.approx(
        2 * (theta_deg - 90), abs=0.2
    )
    assert scores("adaptive", 50, **scene)["bound_ratio"] < 2


def test_the_trackers_differ_by_more_than_their_intervals():
    names = ("hold", "pri-follow", "predictive", "ppo")
    hold, follow, predictive, ppo = (
        intervals(columns_of(name, 200, "RotDOA-Track-v0"))["return_mean"] for name in names
    )
    assert hold[1] < follow[0] < follow[1] < min(predictive[0], ppo[0])


@pytest.mark.parametrize("env_id", env_ids())
def test_one_observation_and_a_batch_get_the_same_actions(env_id):
    for name in set(policy_names(gym.make(env_id))) - {"random"}:
        envs = gym.make_vec(env_id, 2, **arguments_for(name))
        batched, single, (observations, _) = (
            make_policy(name, envs),
            make_policy(name, envs),
            envs.reset(seed=0),
        )
        for _ in range(80):
            actions, action = batched.predict(observations)[0], single.predict(observations[1])[0]
            assert action in envs.single_action_space
            np.testing.assert_array_equal(action, actions[1])
            observations = envs.step(actions)[0]
