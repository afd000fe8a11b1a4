"""Both commands and `evaluate`, on environments that are built on none of our compiled ids."""

import csv
import json
import shutil
import sys

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from agents import load_policy, make_sb3_env, to_sb3
from agents.checkpoint import load_checkpoint
from agents.commands import evaluate, train
from agents.training import trainer
from baselines import make_policy, policy_names
from rotdoa_gym import evaluation
from rotdoa_gym.envs import gym_task
from tests import own_tasks
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:.*Overriding environment")
WALK = "--env tasks/mine.py:Walk-v0"
BRIEF = "--steps 600 --jobs 1 --hyper n_envs=4 batch_size=64 net_arch=16"


@pytest.fixture(autouse=True)
def in_users_folder(tmp_path, monkeypatch):
    (tmp_path / "tasks").mkdir()
    shutil.copy(ROOT / "tests/own_tasks.py", tmp_path / "tasks/mine.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    registered = dict(gym.registry)
    yield
    gym.registry.update(registered)


def results(line):
    assert evaluate.main([*line.split(), "--json", "out.json"]) == 0
    with open("out.json", encoding="utf-8") as file:
        return json.load(file)["results"]


def plain_loop(policy, seed):
    """The return of one episode of the walk, and its distances."""
    env, distances = gym.make("Walk-v0"), []
    observation, is_over = env.reset(seed=seed)[0], False
    while not is_over:
        observation, _, *ends, info = env.step(policy(observation[None])[0])
        distances.append(info["distance_m"])
        is_over = any(ends)
    return -sum(distances), np.mean(distances), distances[-1]


def test_the_figures_are_those_of_a_plain_loop_and_differences_are_paired(tmp_path):
    first, stay, random = results(f"{WALK} --episodes 30 --out out --plot plot.png --gif walk.gif")
    assert [each["policy"] for each in (first, stay, random)] == ["Homewards", "stay", "random"]
    for found, policy in zip((first, stay), own_tasks.Walk.policies.values(), strict=True):
        expected = np.mean([plain_loop(policy, seed) for seed in range(30)], axis=0)
        names = "return_mean", "distance_m_mean", "distance_m_last"
        assert [found[name] for name in names] == pytest.approx(expected)
    assert first["moves_last"] == first["steps_mean"]
    assert "pair_mean" not in first
    assert first["difference"]["ci95"]["return_mean"] == [0, 0]
    assert stay["difference"]["return_mean"] == pytest.approx(
        stay["return_mean"] - first["return_mean"]
    )
    with open("out/episodes.csv", encoding="utf-8") as file:
        assert len(list(csv.DictReader(file))) == 90
    assert (tmp_path / "out/return_vs_step.pdf").exists()
    assert Image.open("walk.gif").size[0] == 3 * 480


def test_arguments_keep_their_case_and_false_is_false(tmp_path):
    swept = results(f"{WALK} --policy STAY --set is_paid=False --sweep noise_dB=-40,0 --jobs 2")
    assert [each["return_mean"] for each in swept] == [0, 0]
    assert swept[0]["distance_m_last"] != swept[1]["distance_m_last"]
    drawn = {path.name for path in (tmp_path / "results/sweep-noise_dB").glob("*.pdf")}
    assert {"sweep.pdf", "distance_m_last.pdf", "return_mean.pdf"} <= drawn


def test_an_ordinary_environments_info_may_be_uneven():
    figures = evaluation.evaluate(own_tasks.stop_when_told, "tasks/mine.py:Counter-v0", 4)
    expected = {"return_mean": 4, "count_mean": 2.5, "count_last": 4, "half_mean": 0.25}
    expected |= {"reward_last": 7, "won_mean": 1}
    assert {name: figures[name] for name in expected} == expected
    assert "name_mean" not in figures
    line = (
        "--env Counter-v0 --policy random tasks/mine.py:stop_when_told --sweep endless=False,True"
    )
    swept = results(f"{line} --set max_episode_steps=9 --episodes 5 --jobs 1")
    assert [each["won_last"] for each in swept] == [1, 1, None, None]
    assert swept[-1]["steps_mean"] == 9


@pytest.mark.parametrize("env_id", ["CartPole-v1", "Pendulum-v1", "Blackjack-v1", "Guess-v0"])
def test_random_plays_any_spaces(env_id):
    (found,) = results(f"--env {env_id} --episodes 3")
    assert (found["policy"], found["steps_mean"] >= 1) == ("random", True)


def test_a_tasks_own_policies_take_any_form_and_refuse_a_wrapper_that_changes_what_they_see():
    class Stay:
        def __init__(self, settings):
            self.action = int(settings.is_paid)

        def predict(self, observation):
            return np.full(len(observation), self.action)

    env = gym.make("Walk-v0")
    assert policy_names(env) == ["Homewards", "stay", "random"]
    assert make_policy("homewards", env).predict(np.float32([3, 0]))[0] == 0
    env.unwrapped.rules.policies = {"class": Stay, "named": "tasks/mine.py:homewards"}
    seen = np.float32([[3, 0], [-3, 0]])
    assert load_policy("class", env).predict(seen)[0].tolist() == [1, 1]
    assert load_policy("named", env).predict(seen)[0].tolist() == [0, 2]
    with pytest.raises(ValueError, match="NormalizeObservation changes its observations"):
        make_policy("stay", gym.wrappers.NormalizeObservation(gym.make("Walk-v0")))


@pytest.mark.parametrize(
    ("command", "line", "message"),
    [
        (evaluate, "--env Counter-v0 --set endless=True", "no time limit. Give it one"),
        (evaluate, f"{WALK} --policy ppo", "shipped for each of RotDOA's own ids"),
        (evaluate, f"{WALK} --policy adaptive", "Known: Homewards, stay, random."),
        (evaluate, f"{WALK} --set noise=1", "Did you mean 'noise_dB'"),
        (evaluate, f"{WALK} --paper", "the paper's own settings"),
        (evaluate, "--env Guess-v0 --gif a.gif", "--gif needs frames"),
        (evaluate, "--env CartPole-v1 --set snr_db=1", "unexpected keyword argument 'snr_db'"),
        (train, f"{WALK} --algo td3", "td3 does not suit"),
        (train, f"{WALK} --hyper imitation=1", "Unknown hyperparameter of ppo 'imitation'"),
        (train, "--env Blackjack-v1", "cannot be trained here"),
    ],
)
def test_a_mistake_gets_one_line(command, line, message, capsys, monkeypatch):
    monkeypatch.setattr(gym_task, "MAX_UNLIMITED_STEPS", 50)
    assert command.main(line.split()) == 2
    error = capsys.readouterr().err
    assert (message in error, error.count("\n")) == (True, 1)


@pytest.mark.parametrize(
    ("env_id", "more", "algo"),
    [
        ("Walk-v0", {}, "maskable-ppo"),
        ("Counter-v0", {"max_episode_steps": 9}, "dqn"),
        ("Guess-v0", {}, "ppo"),
        ("Guess-v0", {}, "sac"),
        ("Guess-v0", {}, "td3"),
        ("Guess-v0", {"actions": "choices"}, "ppo"),
        ("Guess-v0", {"actions": "bits"}, "ppo"),
        ("RotDOA-Elements-v0", {}, "ppo"),
        ("RotDOA-Track-v0", {"time_limit_s": 1}, "td3"),
    ],
)
@pytest.mark.slow
def test_what_is_trained_evaluates_and_acts_alike_in_numpy(env_id, more, algo):
    line = f"--env {env_id} " + "".join(f"--set {name}={value}" for name, value in more.items())
    early = "" if "ppo" in algo else "learning_starts=100"
    assert train.main(f"{line} --algo {algo} --out run {BRIEF} {early}".split()) == 0
    likeliest, sampled = (
        results(f"{line} --policy run --episodes 9 {s}")[0] for s in ("", "--sample")
    )
    assert algo == "dqn" or likeliest["return_mean"] != sampled["return_mean"]
    env = make_sb3_env(env_id, 8, seed=0, **more)
    seen = env.reset()
    masks = {"action_masks": env.env_method("action_masks")} if algo == "maskable-ppo" else {}
    expected = to_sb3("run", env).predict(seen, deterministic=True, **masks)[0]
    np.testing.assert_allclose(load_policy("run", env).predict(seen)[0], expected, atol=1e-3)


@pytest.mark.parametrize(("algo", "steps"), [("ppo", 40_000), ("sac", 8000), ("td3", 8000)])
@pytest.mark.slow
def test_the_defaults_learn_whatever_the_scales(algo, steps):
    assert (
        train.main(f"--env Guess-v0 --algo {algo} --steps {steps} --jobs 1 --out run".split()) == 0
    )
    random, agent = results("--env Guess-v0 --policy random run")
    assert agent["return_mean"] > random["return_mean"] / 4


@pytest.mark.slow
def test_seeds_pool_and_a_resumed_run_ends_on_the_same_weights(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(trainer, "_MIN_CHECKPOINT_STEPS", 200)
    line = f"{WALK} --set noise_dB=-20 {BRIEF} n_steps=16".split()
    assert train.main([*line, "--out", "runs", "--seeds", "0", "1"]) == 0
    assert list(results(f"{WALK} --policy runs --episodes 5")[0]["training_seeds"]) == ["0", "1"]
    assert "noise_dB was -20 in training" in capsys.readouterr().err
    assert {"curve.png", "curve.csv", "tensorboard"} <= {p.name for p in tmp_path.glob("runs/*/*")}
    with monkeypatch.context() as patch:
        patch.setattr(trainer, "write_curve", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        assert train.main([*line, "--out", "broken"]) == 130
    assert train.main(["--out", "broken", "--resume", "--jobs", "1"]) == 0
    whole, resumed = (
        load_checkpoint(tmp_path / run / "last.npz") for run in ("runs/seed-0", "broken")
    )
    np.testing.assert_equal(resumed.arrays, whole.arrays)


@pytest.mark.slow
def test_a_zip_plays_and_a_sweep_runs_on_dask():
    from distributed import LocalCluster
    from stable_baselines3 import PPO

    PPO("MlpPolicy", make_sb3_env("Walk-v0", 2), n_steps=32).learn(64).save("model")
    line = f"{WALK} --policy stay model.zip --sweep noise_dB=-9,0 --episodes 5"
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **options) as cluster:
        remote = results(f"{line} --scheduler {cluster.scheduler_address} --out remote")
    assert remote == results(f"{line} --jobs 1")
