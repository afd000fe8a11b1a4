"""Training on many stations at once."""

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy
from agents.checkpoint import load_checkpoint
from agents.trained_settings import ranges_over
from agents.training import trainer
from agents.training.imitation import ExpertByStation
from agents.training.planning import new_plan
from agents.training.side_by_side import SideBySide
from agents.training.stations import StationDraws, panel_gain_dbi
from agents.training.suitability import require_trainable
from rotdoa_gym import read_observation
from rotdoa_gym.evaluation.lanes import make_lanes, make_task

TRACK, UNCALIBRATED = "RotDOA-Track-v0", "RotDOA-Uncalibrated-v0"


def plan_of(env_id, arguments=None, algo="ppo", steps=0, plain=False, **overrides):
    arguments = {"observation": "settings"} | (arguments or {})
    asked = {"env": env_id, "arguments": arguments, "algo": algo, "steps": steps}
    return new_plan(asked | {"overrides": overrides}, plain)


def changes_of(plan, cores):
    draws, generator = StationDraws(plan), np.random.default_rng(0)
    drawn = [draws.draw(generator) for _ in range(cores)]
    return [core.arguments | change for core in drawn for change in core.changes]


def test_a_panel_has_the_beam_that_it_was_asked_for():
    env = gym.make(TRACK, observation="settings", element=lambda u: panel_gain_dbi(70, 12, 25, u))
    fields = read_observation(env.reset(seed=0)[0])
    names = "horizontal_beamwidth_deg", "vertical_beamwidth_deg", "front_to_back_db"
    assert [fields[name] for name in names] == pytest.approx([70, 12, 25], rel=0.01)


def test_the_extremes_hold_every_station_that_is_drawn():
    plan, settings = plan_of(TRACK, spread=0), make_task(TRACK, {}).settings
    extremes = ranges_over(settings, StationDraws(plan).extremes())
    assert extremes["slew_rate_deg_s"] == [20, 360]
    assert extremes["columns"] == extremes["rows"] == [2, 10]
    assert extremes["snapshots"] == [128, 4096]
    for name, (low, high) in ranges_over(settings, changes_of(plan, 10)).items():
        assert extremes[name][0] <= low <= high <= extremes[name][1], name
        assert (low < high) == (extremes[name][0] < extremes[name][1]), name


def test_the_users_arguments_hold_on_every_station():
    plan = plan_of(TRACK, {"array_shape": [4, 2], "directivity": 3, "snr_db": -5})
    changed = {name for change in changes_of(plan, 20) for name in change}
    assert changed >= {"snapshots", "slew_rate_deg_s", "ground_reflection"}
    assert not changed & {"array_shape", "directivity", "element", "snr_db"}


def test_no_dwell_is_drawn_that_an_episode_has_no_time_for():
    for change in changes_of(plan_of(TRACK, {"time_limit_s": 0.6}), 30):
        assert change.get("snapshots", 512) / change.get("snapshot_rate_hz", 1e4) <= 0.06


def lane_changes(env):
    return [change for lanes, change in env.stations for _ in range(lanes)]


def test_each_lane_is_the_environment_of_its_station():
    env = SideBySide(plan_of(TRACK, n_envs=44, other_stations=0.9, spread=0), 1)
    env.seed(5)
    env.reset()
    actions = np.random.default_rng(0).uniform(-1, 1, (44, 2)).astype(np.float32)
    observations, rewards, _, _ = env.step(actions)
    changes = lane_changes(env)
    assert len({str(change.get("array_shape")) for change in changes}) > 1
    for lane in range(0, 44, 4):
        single = gym.make(TRACK, observation="settings", **changes[lane])
        single.reset(seed=5 + lane)
        observation, reward, *_ = single.step(actions[lane])
        assert reward == pytest.approx(rewards[lane])
        for name, part in observation.items():
            np.testing.assert_array_equal(part, observations[name][lane])


def test_each_lane_is_labelled_by_the_expert_of_its_own_station():
    plan = plan_of(TRACK, n_envs=10, spread=0)
    env = SideBySide(plan, 1)
    env.reset()
    steps = [env.step(np.ones((10, 2)))[0]["features"] for _ in range(3)]
    by_lane = np.stack(steps, axis=1)
    expert = ExpertByStation(plan, make_lanes(TRACK, {}, 1), env.stations)
    labels = expert.predict(by_lane.reshape(30, -1))[0].reshape(10, 3, 2)
    for lane, change in enumerate(lane_changes(env)):
        own = load_policy("predictive", gym.make(TRACK, **change))
        np.testing.assert_array_equal(labels[lane], own.predict(by_lane[lane])[0])
    usual = load_policy("predictive", gym.make(TRACK)).predict(by_lane.reshape(30, -1))[0]
    assert not np.array_equal(usual, labels.reshape(30, 2))


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"observation": "features"}, "needs --set observation=settings"),
        ({"estimator": "examples.own_estimator:esprit"}, "cannot give another array"),
    ],
)
def test_other_stations_are_off_where_they_cannot_work_and_refused_if_asked_for(arguments, reason):
    assert plan_of(UNCALIBRATED, arguments).hyperparameters["other_stations"] == 0
    with pytest.raises(ValueError, match=f"other_stations {reason}"):
        plan_of(UNCALIBRATED, arguments, other_stations=0.5)


def test_an_id_that_refuses_small_arrays_must_be_given_one():
    with pytest.raises(ValueError, match=r"at least 10.*Hold array_shape fixed with --set"):
        require_trainable(plan_of("RotDOA-Multi-v0", other_stations=0.5))
    require_trainable(plan_of("RotDOA-Multi-v0", {"array_shape": [7, 7]}, other_stations=0.5))


def test_a_plain_run_has_no_other_stations():
    assert plan_of(UNCALIBRATED).hyperparameters["other_stations"] > 0
    assert plan_of(UNCALIBRATED, plain=True).hyperparameters["other_stations"] == 0


@pytest.mark.slow
def test_a_run_on_many_stations_resumes_to_the_same_weights(tmp_path, monkeypatch):
    monkeypatch.setattr(trainer, "_MIN_CHECKPOINT_STEPS", 1)
    monkeypatch.setattr(trainer, "_MIN_ROLLOUTS", 1)
    monkeypatch.setattr(trainer, "_VALIDATION_CORES", 1)
    small = {"n_envs": 4, "n_steps": 16, "batch_size": 64}
    plan = plan_of(UNCALIBRATED, {"time_limit_s": 1}, "maskable-ppo", 192, **small)
    whole, broken = tmp_path / "whole", tmp_path / "broken"
    trainer.train(plan, whole)

    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(trainer, "write_curve", interrupt)
        trainer.train(plan, broken)
    assert load_checkpoint(broken / "last.npz").description["steps"] == 64
    trainer.train(plan, broken)
    ours, theirs = (load_checkpoint(folder / "last.npz") for folder in (whole, broken))
    for name, array in ours.arrays.items():
        np.testing.assert_array_equal(array, theirs.arrays[name])
    assert ours.description["settings_ranges"]["slew_rate_deg_s"] == [20, 360]
