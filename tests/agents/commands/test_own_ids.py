"""Users' own ids and functions, through both commands."""

import json
import sys

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy, make_sb3_env, to_sb3
from agents.commands import evaluate, train
from rotdoa_gym import evaluation
from rotdoa_gym.envs.vector import NativeVectorEnv
from rotdoa_gym.evaluation.importing import import_module

MINE = """
import gymnasium as gym
import numpy as np
from gymnasium import wrappers
import rotdoa_gym

SMALL = {"array_shape": (3, 3), "time_limit_s": 2}

class Fined(rotdoa_gym.RotatableArrayEnv):
    def step(self, action):
        observation, reward, *ends, info = super().step(action)
        return observation, reward - any(ends), *ends, {"mine": {"fine": 1}}

class Negated(rotdoa_gym.RotatableArrayEnv):
    def __init__(self):
        super().__init__(**SMALL)

    def step(self, action):
        observation, *rest = super().step(action)
        return -observation, *rest

def doubled(**arguments):
    env = rotdoa_gym.RotatableArrayEnv(**arguments)
    return wrappers.TransformObservation(env, lambda seen: 2 * seen, gym.spaces.Box(-8, 8, (70,)))

def in_degrees(**arguments):
    limit = np.full(2, 180, np.float32)
    return wrappers.RescaleAction(rotdoa_gym.TrackingEnv(**arguments), -limit, limit)

class OwnTask(rotdoa_gym.UncalibratedEnv.task_type):
    pass

class OfOwnTask(rotdoa_gym.UncalibratedEnv):
    task_type = OwnTask

class NineRates(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Discrete(9)

    def action(self, action):
        return np.array(divmod(action, 3), np.float32) - 1

gym.register("OwnTask-v0", OfOwnTask, kwargs=SMALL)
gym.register("Nine-v0", lambda **given: NineRates(rotdoa_gym.TrackingEnv(**given)), kwargs=SMALL)
gym.register("Small-v0", "rotdoa_gym:RotatableArrayEnv", kwargs=SMALL)
gym.register("Fined-v0", Fined, kwargs=SMALL)
gym.register("Negated-v0", Negated)
gym.register("Doubled-v0", doubled, kwargs=SMALL)
gym.register("Degrees-v0", in_degrees, kwargs=SMALL)

def stay_once_if_doubled(observation):
    return 0 if rotdoa_gym.read_observation(observation / 2)["dwells"] == 1 else 8

def ahead(covariances, snapshots):
    return np.zeros((len(covariances), 2))

def broken(dwell):
    raise ValueError("no radio")
"""
SMALL = "--set array_shape=3,3 time_limit_s=2"
BRIEF = "--steps 600 --jobs 1 --hyper n_envs=4 batch_size=128 net_arch=16"
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*Overriding environment")]


@pytest.fixture(autouse=True)
def in_users_folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())


def record(line):
    assert evaluate.main([*line.split(), "--episodes", "6", "--json", "out.json"]) == 0
    with open("out.json", encoding="utf-8") as file:
        return json.load(file)


def returns(line):
    return np.array([each["return_mean"] for each in record(line)["results"]])


@pytest.mark.parametrize(
    ("ours", "mine", "policies", "fine"),
    [
        ("RotDOA-v0", "Small-v0", "adaptive ppo", 0),
        ("RotDOA-v0", "Fined-v0", "adaptive ppo", 1),
        ("RotDOA-v0", "Doubled-v0", "adaptive pri-igss-printed ppo", 0),
        ("RotDOA-Track-v0", "Degrees-v0", "pri-follow ppo", 0),
        ("RotDOA-Uncalibrated-v0", "OwnTask-v0", "two-face ppo", 0),
    ],
)
def test_baselines_and_shipped_agents_play_the_same_episodes_plainly(
    ours, mine, policies, fine, capsys
):
    expected = returns(f"--env {ours} {SMALL} --policy {policies}") - fine
    np.testing.assert_allclose(returns(f"--env mine:{mine} --policy {policies}"), expected)
    printed = " ".join(capsys.readouterr().out.split())
    assert ("change the reward" in printed) == bool(fine)
    assert ("had RotDOA's plain" in printed) == (mine != "Small-v0")


def test_a_users_policy_gets_the_wrapped_observations_in_a_sweep_on_two_cores():
    swept = record(
        "--env mine:Doubled-v0 --policy mine:stay_once_if_doubled --sweep snr_db=0,1 --jobs 2"
    )
    assert [each["time_s_mean"] for each in swept["results"]] == pytest.approx([0.1024] * 2)
    assert "scored in mine:Doubled-v0" in swept["scored"]


def test_evaluate_and_the_sb3_adapter_take_a_registered_id():
    import_module("mine")
    policy = load_policy("adaptive", gym.make("Small-v0"))
    small, doubled = (evaluation.evaluate(policy, each, 5) for each in ("Small-v0", "Doubled-v0"))
    assert small["return_mean"] == doubled["return_mean"]
    native, fined = (make_sb3_env(each, 2, seed=0) for each in ("Small-v0", "Fined-v0"))
    assert isinstance(native.env, NativeVectorEnv)
    steps = []
    for env in (native, fined):
        env.set_attr("snr_db", 9, [1])
        env.set_options([{"theta_deg": 5}, {}])
        env.reset()
        steps.append(env.step(np.array([7, 8])))
    np.testing.assert_equal(steps[0][0], steps[1][0])
    assert steps[0][1] - steps[1][1] == pytest.approx([0, 1])
    assert [info["mine"] for info in steps[1][3]] == [{"fine": 1}] * 2
    assert (steps[1][3][1]["snr_db"], steps[1][3][1]["terminal_observation"].shape) == (9, (70,))


@pytest.mark.parametrize(
    ("env_id", "more", "algo"),
    [
        ("mine:Doubled-v0", {}, "ppo"),
        ("mine:Degrees-v0", {}, "sac"),
        ("mine:Nine-v0", {}, "dqn"),
        ("mine:Small-v0", {"observation": "spectrum"}, "ppo"),
        ("mine:Small-v0", {"observation": "covariance"}, "maskable-ppo"),
    ],
)
def test_what_is_trained_evaluates_and_acts_alike_in_numpy(env_id, more, algo):
    line = f"--env {env_id} " + "".join(f"--set {name}={value}" for name, value in more.items())
    assert train.main(f"{line} {BRIEF} --algo {algo} --out run".split()) == 0
    assert np.isfinite(returns(f"{line} --policy run")).all()
    env = make_sb3_env(env_id, 8, seed=0, **more)
    seen = env.reset()
    masks = {"action_masks": env.env_method("action_masks")} if algo == "maskable-ppo" else {}
    expected = to_sb3("run", env).predict(seen, deterministic=True, **masks)[0]
    np.testing.assert_allclose(load_policy("run", env).predict(seen)[0], expected, atol=1e-3)
    with pytest.raises(ValueError, match=r"needs the wrappers|does not fit"):
        load_policy("run", gym.make("RotDOA-Track-v0" if algo == "sac" else "RotDOA-v0"))


def test_a_subclass_that_hides_what_it_changes_and_takes_no_arguments(capsys):
    assert train.main(f"--env mine:Negated-v0 {BRIEF} --out run".split()) == 0
    scored = record("--env mine:Negated-v0 --policy run pri")["scored"]
    assert scored.endswith(". pri, pri-igss had RotDOA's plain observations and actions.")
    assert len(returns("--env mine:Negated-v0")) == 7
    assert "Leaving out pri-igss-printed" in capsys.readouterr().err


def test_a_function_is_recorded_by_name_and_a_checkpoint_never_imports_it(tmp_path):
    line = f"{SMALL} estimator=mine:ahead"
    result = record(f"{line} theta_deg=40 --policy fa-root-music")
    assert result["results"][0]["angle_rmse_deg"] == pytest.approx(40)
    assert train.main(f"{line} {BRIEF} --out run".split()) == 0
    for stored in (result, json.loads((tmp_path / "run/run.json").read_text())):
        assert (stored["settings"]["estimator"], "mine:ahead" in stored["sha256"]) == (
            "mine:ahead",
            True,
        )
    (tmp_path / "mine.py").write_text("open('ran', 'w')")
    assert np.isfinite(returns(f"{SMALL} --policy run")).all()
    assert not (tmp_path / "ran").exists()


def test_an_error_inside_a_function_keeps_its_traceback(capsys):
    assert evaluate.main(["--set", "sampler=mine:broken", "--policy", "pri"]) == 2
    assert 'raise ValueError("no radio")' in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "line", "message"),
    [
        (evaluate, "--env mine:Smal-v0", "Did you mean 'Small-v0'"),
        (evaluate, "--env nowhere:Small-v0", "Cannot import"),
        (evaluate, "--set estimator=mine:nothing", "has no 'nothing'"),
        (evaluate, "--set estimator=mine:SMALL", "estimator"),
        (train, "--env mine:Nine-v0 --algo sac", "Use ppo or maskable-ppo or dqn"),
        (train, "--env mine:Nine-v0 --algo maskable-ppo", "needs the environment's action_masks"),
        (train, "--set observation=covariance array_shape=32,32", "past the limit"),
    ],
)
def test_a_mistake_gets_one_line(command, line, message, capsys):
    assert command.main(line.split()) == 2
    error = capsys.readouterr().err
    assert (message in error, error.count("\n")) == (True, 1)
