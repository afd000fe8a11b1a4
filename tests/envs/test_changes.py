"""Arguments that change once the environment is made, as in a curriculum."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from rotdoa_gym import Action, RotatableArrayEnv
from tests.support import FLIGHT


@pytest.mark.parametrize(
    "assign",
    [
        lambda env, *pair: env.set_wrapper_attr(*pair),
        lambda env, *pair: setattr(env.unwrapped, *pair),
    ],
)
def test_a_scene_argument_holds_from_the_next_episode_and_any_other_raises(assign):
    env = gym.make("RotDOA-v0", snr_db=0)
    env.reset(seed=0)
    assign(env, "snr_db", 20)
    assert env.step(Action.STAY)[4]["snr_db"] == 0
    assert [
        env.reset(options=each)[1]["snr_db"] for each in (None, {"snr_db": 5}, {"phi_deg": 3})
    ] == [20, 5, 20]
    assert env.get_wrapper_attr("snr_db") == env.unwrapped.settings.snr_db == (20, 20)
    with pytest.raises(AttributeError, match="phase_error_deg cannot be changed"):
        assign(env, "phase_error_deg", 3)
    with pytest.raises(ValueError, match="snr_db must be from"):
        assign(env, "snr_db", 99)
    assert env.reset()[1]["snr_db"] == 20


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_set_attr_holds_across_autoresets(mode):
    envs = gym.make_vec("RotDOA-v0", 3, mode, snr_db=0)
    envs.reset(seed=0)
    for values, expected in ((20, [20] * 3), ([1, (2, 2), 3], [1, 2, 3])):
        envs.set_attr("snr_db", values)
        for _ in range(2):
            envs.step([Action.STOP] * 3)
            assert envs.step([0] * 3)[4]["snr_db"].tolist() == expected
    assert envs.get_attr("snr_db") == ((1, 1), (2, 2), (3, 3))
    with pytest.raises(AttributeError, match="snapshots cannot be changed"):
        envs.set_attr("snapshots", 3)


def test_one_wrong_value_changes_no_lane():
    envs = gym.make_vec("RotDOA-Track-v0", 2, **FLIGHT)
    with pytest.raises(ValueError, match="not within the flight"):
        envs.set_attr("start_s", [3, 9999])
    assert envs.get_attr("start_s") == (None, None)


def test_theta_may_be_a_range():
    envs = gym.make_vec("RotDOA-v0", 1000, array_shape=(2, 2))
    envs.set_attr("theta_deg", (150, 170))
    theta_deg = np.degrees(np.arccos(envs.reset(seed=0)[1]["direction"][:, 1]))
    assert stats.kstest(theta_deg, stats.uniform(150, 20).cdf).pvalue > 1e-3


def test_a_subclass_keeps_its_own_attributes():
    class Counting(RotatableArrayEnv):
        def __init__(self):
            super().__init__(snr_db=3)
            self.reward, self.snr_db = 0, "mine"

    env = Counting()
    assert (env.reward, env.snr_db, env.reset(seed=0)[1]["snr_db"]) == (0, "mine", 3)
