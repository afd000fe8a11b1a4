"""Training on the benchmark suite, and scoring on it."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import trim_mean
from stable_baselines3 import PPO

from agents import make_sb3_env
from agents.commands import evaluate, train
from agents.commands.suite import playing
from agents.training.env import TrainingEnv
from agents.training.planning import asked_for_task, new_plan
from rotdoa_gym import read_observation, suite, suite_tasks
from rotdoa_gym.evaluation.seeds import MAX_EPISODES, MAX_SEED, first_episode_seed

TASKS = {task.name: task for task in suite_tasks("v1")}
BRIEF = "--steps 64 --jobs 1 --hyper n_envs=4 n_steps=16 batch_size=64"


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def short_suite(patch):
    """Make v1 two tasks of a few episodes, with a budget of 100 steps."""
    tasks = [replace(TASKS[name], episodes=6, steps=100) for name in ("fix", "new-hardware")]
    patch.setitem(suite.SUITES, "v1", tasks)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("suite")
    with pytest.MonkeyPatch.context() as patch:
        short_suite(patch)
        assert train.main(f"--suite v1 --plain --seeds 0 1 {BRIEF} --out {folder}".split()) == 0
    return folder


@pytest.fixture
def runs(trained, monkeypatch):
    short_suite(monkeypatch)
    return shutil.copytree(trained, Path("runs"))


def score(line):
    assert evaluate.main(f"--suite v1 --jobs 1 --json out.json {line}".split()) == 0
    results = json.loads(Path("out.json").read_text())["results"]
    return {result["policy"]: result for result in results}


def test_the_tasks_make_environments_and_train_and_test_on_the_same_spaces():
    assert " ".join(TASKS) == "fix city track multi faint narrow no-tracks new-hardware"
    for task in TASKS.values():
        tested = gym.make(task.env_id, **task.test_arguments)
        assert task.steps == 2_000_000
        for arguments in task.train_arguments:
            assert gym.make(task.env_id, **arguments).observation_space == tested.observation_space
    for name in ("city", "new-hardware"):
        assert TASKS[name].test_arguments not in TASKS[name].train_arguments


def test_changing_a_listed_task_leaves_the_suite_alone():
    suite_tasks("v1")[0].test_arguments["snr_db"] = 60
    assert suite_tasks("v1")[0].test_arguments == {}


def test_no_other_purpose_has_the_test_episodes():
    first = first_episode_seed(0, "suite")
    assert first_episode_seed(MAX_SEED, "report") + MAX_EPISODES <= first
    assert first + MAX_EPISODES <= first_episode_seed(0, "selection")
    assert first + MAX_EPISODES <= first_episode_seed(0, "training")


@pytest.mark.parametrize("name", TASKS)
def test_a_run_keeps_within_its_budget_and_to_its_tasks_settings(name):
    plan = new_plan(asked_for_task("v1", TASKS[name]), wants_plain=False)
    rollout = plan.hyperparameters["n_envs"] * plan.hyperparameters["n_steps"]
    assert plan.steps % rollout == 0
    assert 2_000_000 - rollout < plan.steps <= 2_000_000
    assert plan.hyperparameters["spread"] == 0


def test_the_lanes_share_the_nine_stations():
    asked = asked_for_task("v1", TASKS["new-hardware"]) | {"overrides": {"n_envs": 18}}
    fields = read_observation(TrainingEnv(new_plan(asked, wants_plain=True), 1).reset())
    directivity = (10 ** (fields["boresight_gain_dbi"] / 10) / 2 - 1) / 2
    stations = np.column_stack([fields["slew_rate_deg_s"], directivity]).round()
    expected = [[slew, directivity] for slew in (90, 180, 360) for directivity in (1, 2, 4)]
    assert sorted(stations.tolist()) == sorted(2 * expected)


def test_a_folder_is_scored_over_its_tasks_and_seeds(runs, capsys):
    results = score("--policy runs hand-written paper --sample")
    ours, tasks = results["runs"], suite.SUITES["v1"]
    scores = []
    for task in tasks:
        entry, gap = ours["tasks"][task.name], task.hand_written_return - task.paper_return
        returns = np.array([run["return_mean"] for run in entry["runs"]])
        scores += list((returns - task.paper_return) / gap)
        assert [run["seed"] for run in entry["runs"]] == [0, 1]
        assert entry["return_mean"] == pytest.approx(returns.mean())
        assert entry["score"] == pytest.approx(np.mean(scores[-2:]))
        lead = returns.mean() - results["hand-written"]["tasks"][task.name]["return_mean"]
        assert entry["vs_hand_written"]["return_mean"] == pytest.approx(lead)
        assert (entry["steps"], entry["marks"]) == (64, [])
    assert ours["score"] == pytest.approx(trim_mean(scores, 0.25))
    assert ours["ci95"][0] <= ours["score"] <= ours["ci95"][1]
    assert f"Suite score: {ours['score']:.2f} [" in capsys.readouterr().out
    assert Path("results/suite-v1/scores.png").stat().st_size > 10_000


def test_the_result_marks_the_budget_the_method_and_other_settings(runs):
    marks = score("--policy ppo")["ppo"]["tasks"]
    assert marks["fix"]["marks"] == ["over budget", "imitation", "shaping", "spread"]
    assert "trained on other settings" in marks["new-hardware"]["marks"]


def test_an_agent_with_the_tracks_is_marked_where_they_are_hidden():
    result = score("--policy ppo --tasks no-tracks --episodes 1")["ppo"]
    assert "given the hidden features" in result["marks"]


def test_zips_and_code_are_scored_and_their_method_is_not_vouched_for(runs):
    for task in suite.SUITES["v1"]:
        env = make_sb3_env(task.env_id, 2, **task.train_arguments[0])
        kind = "MultiInputPolicy" if task.test_arguments else "MlpPolicy"
        PPO(kind, env, n_steps=64, n_epochs=1).learn(128).save(f"zips/{task.name}/seed-3.zip")
    Path("mine.py").write_text("def stop(observation):\n    return 8\n")
    results = score("--policy zips mine:stop --sample")
    assert results["zips"]["tasks"]["fix"]["steps"] == 128
    assert results["zips"]["marks"] == ["over budget", "method not recorded"]
    assert results["mine:stop"]["marks"] == ["method not recorded"]
    assert results["mine:stop"]["tasks"]["fix"]["return_mean"] == 0


@pytest.mark.parametrize("part", ["--tasks fix", "--episodes 5"])
def test_a_part_of_the_suite_has_no_suite_score(runs, part, capsys):
    result = score(f"--policy runs --sample {part}")["runs"]
    assert (result["score"], result["ci95"]) == (None, None)
    assert "No suite score" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("removed", "named"), [("fix", "the task fix"), ("new-hardware/seed-1", "new-hardware/seed-1")]
)
def test_a_folder_that_lacks_a_task_or_a_seed_is_refused(runs, removed, named, capsys):
    shutil.rmtree(runs / removed)
    assert evaluate.main(["--suite", "v1", "--policy", "runs"]) == 2
    printed = capsys.readouterr()
    assert (printed.out, f"lacks {named}," in printed.err) == ("", True)


def test_interrupted_scoring_goes_on_and_a_changed_run_is_played_again(runs, monkeypatch):
    played, play = [], playing._play

    def interrupt_the_third(threads, job):
        played.append(job.run)
        if len(played) == 3:
            raise KeyboardInterrupt
        return play(threads, job)

    monkeypatch.setattr(playing, "_play", interrupt_the_third)
    line = "--policy runs --sample"
    assert evaluate.main(f"--suite v1 --jobs 1 {line}".split()) == 130
    resumed = score(line)
    assert len(played) == 5
    assert resumed == score(f"{line} --out unbroken")
    played.clear()
    shutil.copy(runs / "fix/seed-0/best-sampled.npz", runs / "fix/seed-1")
    score(line)
    assert played == [str(runs / "fix/seed-1/best-sampled.npz")]


def test_interrupted_training_goes_on_with_every_seed(runs):
    lost = runs / "new-hardware/seed-1"
    weights = np.load(lost / "last.npz")["action_net.weight"]
    for path in lost.glob("*.npz"):
        path.unlink()
    assert train.main(["--suite", "v1", "--resume", "--jobs", "1", "--out", "runs"]) == 0
    np.testing.assert_array_equal(np.load(lost / "last.npz")["action_net.weight"], weights)


@pytest.mark.parametrize(
    ("command", "line", "message"),
    [
        (evaluate, "--suite v1 --set snr_db=0", "Leave out --set"),
        (train, "--suite v1 --set snr_db=0", "Leave out --set"),
        (train, "--suite v1 --env RotDOA-v0", "Leave out --env"),
        (evaluate, "--suite v1 --seed 1", "--seed does not go with --suite"),
        (evaluate, "--suite v2", "Known: v1"),
        (evaluate, "--tasks fix", "Add --suite v1"),
        (train, "--suite v1 --tasks fiz", "Did you mean 'fix'"),
        (evaluate, "--suite v1 --policy adaptive", "On the task track: Unknown policy"),
        (train, "--suite v1 --algo dqn", "In the task track: dqn does not suit"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(command, line, message, tmp_path, capsys):
    assert command.main(line.split()) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err
    assert not any(tmp_path.iterdir())


@pytest.mark.slow
def test_the_references_score_0_and_1():
    """The frozen returns are those of all the episodes, and the first few must agree with them."""
    for name, task in TASKS.items():
        results = score(
            f"--policy paper hand-written --tasks {name} --episodes {task.episodes // 10}"
        )
        for policy, expected in (("paper", 0), ("hand-written", 1)):
            entry = results[policy]["tasks"][name]
            standard_error = np.ptp(entry["ci95"]["score"]) / 2 / 1.96
            assert entry["score"] == pytest.approx(expected, abs=4 * standard_error)
