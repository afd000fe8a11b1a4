"""Training on the benchmark suite, and scoring on it."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import trim_mean
from stable_baselines3 import DQN, PPO

from agents import load_policy, make_sb3_env
from agents.checkpoint import Checkpoint, load_checkpoint
from agents.commands import evaluate, kept_work, train
from agents.commands.suite import scoring
from agents.training.env import TrainingEnv
from agents.training.planning import asked_for_task, new_plan
from rotdoa_gym import read_observation, suite, suite_tasks
from rotdoa_gym.evaluation import validation_return
from rotdoa_gym.evaluation.importing import resolve
from rotdoa_gym.evaluation.seeds import MAX_EPISODES, MAX_SEED, first_episode_seed
from tests.support import ROOT, python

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
    assert ours["mean"] == pytest.approx(np.mean(scores))
    assert ours["optimality_gap"] == pytest.approx(1 - np.minimum(scores, 1).mean())
    assert ours["hard"] == pytest.approx(np.mean(scores[2:]))
    assert ours["intervals"]["hard"] == pytest.approx(sorted(scores[2:]))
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
    played, play = [], scoring._play

    def interrupt_the_third(comparison, run, threads):
        played.append(run.name)
        if len(played) == 3:
            raise KeyboardInterrupt
        return play(comparison, run, threads)

    monkeypatch.setattr(scoring, "_play", interrupt_the_third)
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
        (evaluate, "--suite v1 --policy ppo --seeds 0 1", "--seeds is for a module:attribute"),
        (evaluate, "--policy plain-ppo", "Add --suite v1"),
        (evaluate, "--suite v1 --policy plain-ppo --episodes 9", "plain-ppo has 5,000 episodes"),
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


def test_a_part_is_scaled_by_the_references_on_the_same_episodes():
    results = score("--policy hand-written paper simple-rule --tasks fix track --episodes 12")
    for name in ("fix", "track"):
        ours, paper, rule = (each["tasks"][name] for each in results.values())
        assert (ours["score"], paper["score"]) == pytest.approx((1, 0))
        span = ours["return_mean"] - paper["return_mean"]
        assert rule["score"] == pytest.approx((rule["return_mean"] - paper["return_mean"]) / span)
    alone = score("--policy simple-rule --tasks fix track --episodes 12 --out alone")
    assert alone["simple-rule"]["tasks"]["track"]["score"] == rule["score"]


def test_references_in_the_wrong_order_give_no_score(monkeypatch):
    monkeypatch.setattr(scoring, "PAPER", "hand-written")
    assert (
        score("--policy paper --tasks fix --episodes 2")["paper"]["tasks"]["fix"]["score"] is None
    )


ENTRY = """
import numpy as np

class Listener:
    def __init__(self, dwells):
        self.dwells = dwells

    def predict(self, observations, state=None, action_masks=None):
        assert action_masks.shape == (len(action_masks), 18) and action_masks.dtype == bool
        count = state or 0
        action = 0 if count < self.dwells else 6 if count == self.dwells else 8
        return np.full(len(action_masks), action), count + 1

def entry(task, seed, settings):
    assert settings.slew_rate_deg_s == task.test_arguments.get("slew_rate_deg_s", 180)
    if (task.name, seed) == ("new-hardware", 13):
        raise KeyError("no weights")
    policy = Listener(seed + len(task.name))
    policy.training_steps, policy.marks = 100.0 + seed, ["critic_sees & truth"] * (seed == 2)
    return policy
"""


@pytest.fixture
def entry(monkeypatch):
    short_suite(monkeypatch)
    Path("mine.py").write_text(ENTRY)


@pytest.mark.usefixtures("entry")
def test_a_factory_gets_each_task_and_seed_and_declares_its_training(capsys):
    result = score("--policy mine:entry --seeds 0 1 2")["mine:entry"]
    for name, task in result["tasks"].items():
        times_s = [run["time_s_mean"] for run in task["runs"]]
        assert [run["seed"] for run in task["runs"]] == [0, 1, 2]
        assert times_s == pytest.approx(0.01 + 0.0512 * (np.arange(3) + len(name) + 1))
        assert (task["steps"], task["declared"]) == (102, True)
    assert result["marks"] == ["over budget", "critic_sees & truth"]
    assert result["ci95"][0] < result["ci95"][1]
    assert "as the policy declared" in capsys.readouterr().out


@pytest.mark.usefixtures("entry")
def test_a_factory_works_without_the_suite(capsys):
    line = "--policy mine:entry --seeds 1 2 --episodes 4 --no-oracle --json out.json"
    assert evaluate.main(line.split()) == 0
    (result,) = json.loads(Path("out.json").read_text())["results"]
    assert list(result["training_seeds"]) == ["1", "2"]
    assert result["time_s_mean"] == pytest.approx(0.01 + 0.0512 * (1.5 + len("fix") + 1))
    assert result["declared"] == {"training_steps": 102, "marks": ["critic_sees & truth"]}
    assert "declares 102 steps" in capsys.readouterr().out


@pytest.mark.usefixtures("entry")
def test_a_declaration_of_another_kind_is_left_out_with_a_warning(capsys):
    Path("odd.py").write_text(
        "def stop(obs):\n    return 8\nstop.training_steps, stop.marks = 5, 7"
    )
    assert score("--policy odd:stop")["odd:stop"]["marks"] == ["method not recorded"]
    assert "marks are no list of texts" in capsys.readouterr().out


@pytest.mark.usefixtures("entry")
def test_a_factory_that_fails_once_gets_its_traceback_and_no_score(capsys):
    assert evaluate.main(["--suite", "v1", "--policy", "mine:entry", "--seeds", "0", "13"]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    for text in ("Traceback", "mine.py", "the task new-hardware and the seed 13"):
        assert text in printed.err


@pytest.mark.usefixtures("entry")
def test_an_earlier_results_rows_come_back_unplayed(monkeypatch):
    first = score("--policy mine:entry hand-written --seeds 0 1 --out first")
    pairs = json.loads(Path("out.json").read_text())["probability_of_improvement"]
    Path("mine.py").unlink()
    assert score("--policy first/results.json --sample") == first
    assert json.loads(Path("out.json").read_text())["probability_of_improvement"] == pairs
    assert (pairs[0]["over"], pairs[0]["probability"]) == ("hand-written", 0)
    assert "hand-written in first/results.json" in score("--policy first/results.json hand-written")


@pytest.mark.usefixtures("entry")
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"suite": "v1"', '"suite": "v0"', "old.json is a result of suite v0"),
        ('"suite": "v1"', '"env": "v1"', "old.json is a result of no suite"),
        ('"episodes": 6', '"episodes": 5', "old.json has 5 episodes of the task fix"),
        ('"directivity": 6', '"directivity": 2', "old.json has another id or other arguments"),
        ('"runs"', '"walks"', "old.json is damaged"),
    ],
)
def test_another_kind_of_result_is_refused_by_name(old, new, message, capsys):
    score("--policy simple-rule")
    Path("old.json").write_text(Path("out.json").read_text().replace(old, new))
    assert evaluate.main(["--suite", "v1", "--policy", "old.json"]) == 2
    assert message in capsys.readouterr().err


def test_the_published_rows_are_the_manuals_and_bring_their_curves():
    results = score("--policy plain-ppo plain-ppo-likeliest --out here")
    manual = (ROOT / "docs/benchmark.md").read_text("utf-8")
    for result in results.values():
        assert (result["training_seeds"], result["marks"]) == (3, [])
        low, high = result["ci95"]
        assert f"{result['score']:.2f} [{low:.2f}, {high:.2f}]" in manual
    with open("here/plain-ppo-curves.csv") as file:
        last_steps = {(row["task"], row["seed"]): int(row["steps"]) for row in csv.DictReader(file)}
    assert len(last_steps) == 24 and all(1.99e6 < each <= 2e6 for each in last_steps.values())


@pytest.mark.usefixtures("entry")
def test_a_name_stays_text_in_each_table_of_methods_by_tasks():
    name = "=_a_|*b*&50%<i>.py:entry"
    Path("mine.py").rename(name.partition(":")[0])
    result = score(f"--policy {name} paper --out here")[name]
    with open("here/scores.csv", encoding="utf-8") as file:
        row = next(csv.DictReader(file))
    assert (row["policy"], float(row["fix"])) == (f"'{name}", result["tasks"]["fix"]["score"])
    assert r"| =\_a\_\|\*b\*\&50%\<i\>.py:entry |" in Path("here/scores.md").read_text("utf-8")
    latex = Path("here/scores.tex").read_text("utf-8").replace(r"\allowbreak{}", "")
    assert r"=\_a\_\textbar{}{*}b{*}\&50\%\textless{}i\textgreater{}.py:entry" in latex


@pytest.mark.parametrize(
    "line", ["--suite v1 --policy paper", "--sweep snr_db=0,5 --policy pri --episodes 3"]
)
def test_kept_work_is_done_again_after_an_edit_of_the_source(line, monkeypatch, capsys):
    short_suite(monkeypatch)
    assert [path.name for path in kept_work._PACKAGES if path.is_dir()] == [
        "agents",
        "baselines",
        "rotdoa_gym",
    ]
    source = shutil.copytree(ROOT / "baselines", Path("copy"))
    monkeypatch.setattr(kept_work, "_PACKAGES", [source])
    went_on = []
    for edit in ("", "", "# edited"):
        (source / "fix/pri.py").write_text(edit)
        assert evaluate.main([*line.split(), "--jobs", "1"]) == 0
        went_on.append("Going on" in capsys.readouterr().err)
    assert went_on == [False, True, False]


@pytest.mark.parametrize("is_own", [False, True])
def test_a_zip_is_kept_unless_it_has_a_class_of_the_users(is_own, monkeypatch, capsys):
    short_suite(monkeypatch)
    Path("parts.py").write_text("import torch\nclass Own(torch.nn.ReLU): pass\n")
    options = {"activation_fn": resolve("parts:Own")} if is_own else {}
    PPO("MlpPolicy", make_sb3_env("RotDOA-v0", 2), policy_kwargs=options).save("model.zip")
    for _ in range(2):
        score("--policy model.zip --tasks fix")
    assert ("Going on" in capsys.readouterr().err) != is_own


def test_runs_of_two_methods_are_not_pooled(runs, capsys):
    line = "--suite v1 --tasks fix --algo dqn --steps 64 --jobs 1 --seeds 2 --out dqn"
    assert train.main(line.split()) == 0
    shutil.move("dqn/fix/seed-2", runs / "fix")
    for seed, algorithm in enumerate((PPO, DQN)):
        algorithm("MlpPolicy", make_sb3_env("RotDOA-v0", 2)).save(f"zips/seed-{seed}.zip")
    for line in ("--suite v1 --tasks fix --policy runs", "--policy runs/fix", "--policy zips"):
        assert evaluate.main(line.split()) == 2
        assert "are not seeds of one method: their algo is" in capsys.readouterr().err


def test_a_runs_steps_do_not_shrink_without_its_last_checkpoint(runs):
    for folder in (runs / "fix").iterdir():
        (folder / "last.npz").unlink()
        best = load_checkpoint(folder / "best.npz")
        Checkpoint(best.description | {"steps": 1}, best.arrays).save(folder / "best.npz")
    assert score("--policy runs --tasks fix")["runs"]["tasks"]["fix"]["steps"] == 64


@pytest.mark.parametrize("removed", ["curve.csv", "last.npz"])
def test_an_unfinished_run_warns_under_its_own_name(runs, removed, capsys):
    plan = runs / "fix/seed-0/run.json"
    plan.write_text(plan.read_text().replace('"steps": 64', '"steps": 640'))
    plan.with_name(removed).unlink()
    assert evaluate.main(["--policy", str(plan.parent), "--episodes", "2", "--sample"]) == 0
    assert "has had only 64 of its 640 steps" in capsys.readouterr().out


@pytest.mark.slow
def test_the_references_score_0_and_1():
    """The frozen returns are those of all the episodes, and the first few must agree with them."""
    for name, task in TASKS.items():
        results = score(
            f"--policy paper hand-written --tasks {name} --episodes {task.episodes // 10}"
        )
        frozen = {"paper": task.paper_return, "hand-written": task.hand_written_return}
        for policy, expected in frozen.items():
            entry = results[policy]["tasks"][name]
            standard_error = np.ptp(entry["ci95"]["return_mean"]) / 2 / 1.96
            assert entry["return_mean"] == pytest.approx(expected, abs=4 * standard_error)


@pytest.mark.slow
def test_the_example_entry_learns_and_is_scored_on_every_task(monkeypatch):
    script = ROOT / "examples/suite_entry.py"
    python(script, "--seeds", 0, 1, "--steps", 1)
    python(script, "--seeds", 1, "--tasks", "fix", "--steps", 200_000)
    monkeypatch.setitem(suite.SUITES, "v1", [replace(t, episodes=2) for t in TASKS.values()])
    (result,) = score(f"--policy {script}:entry --seeds 0 1 --sample").values()
    assert (result["training_seeds"], result["marks"], result["declared"]) == (2, [], True)
    assert result["ci95"][0] < result["score"] < result["ci95"][1]
    monkeypatch.setitem(suite.SUITES, "v1", [replace(TASKS["fix"], episodes=300)])
    (result,) = score(f"--policy {script}:entry --seeds 0 1 --sample").values()
    untrained, trained = (run["return_mean"] for run in result["tasks"]["fix"]["runs"])
    assert trained > untrained + 4  # Ten standard errors


def test_validation_plays_other_seeds_on_the_training_settings_and_says_so(
    runs, monkeypatch, capsys
):
    played, play = [], scoring.Comparison.play
    monkeypatch.setattr(scoring.Comparison, "play", lambda *a: played.append(a[0]) or play(*a))
    rows = score("--validation --policy Ours=runs paper hand-written --out v")
    assert [rows[name]["score"] for name in ("paper", "hand-written")] == [0, 1]
    stations = [each.arguments for each in played if each.suite_task.name == "new-hardware"]
    assert stations[:6] == TASKS["new-hardware"].train_arguments[:6]
    assert {each.first_seed for each in played} == {2**60 + place for place in range(6)}
    assert "Validation score" in capsys.readouterr().out
    for name in ("table.md", "table.csv", "scores.md", "scores.csv", "scores.tex", "results.json"):
        text = Path("v", name).read_text("utf-8")
        assert "validation" in text and "Ours" in text, name
    assert score("--validation --policy v/results.json")["Ours"]["score"] == rows["Ours"]["score"]
    for line in ("--policy v/results.json", "--validation --policy plain-ppo"):
        assert evaluate.main(f"--suite v1 {line}".split()) == 2
        assert "cannot be merged" in capsys.readouterr().err


def test_some_tasks_get_a_mean_that_is_named_as_a_part(capsys):
    (row,) = score("--policy Theirs=plain-ppo --tasks fix faint").values()
    assert (row["policy"], row["score"]) == ("Theirs", None)
    assert row["part_mean"] == pytest.approx(np.mean([t["score"] for t in row["tasks"].values()]))
    low, high = row["intervals"]["part_mean"]
    assert low < row["part_mean"] < high
    assert "Mean of this part (fix, faint): 0.89 [" in capsys.readouterr().out


def test_a_curve_from_our_trainer_or_from_a_table_is_on_plain_ppos_episodes(runs, capsys):
    task, lines = TASKS["new-hardware"], ["My curves", "Task;Seed;Steps;Return_mean"]
    policies = {"Agent": "runs/new-hardware/seed-1/last.npz", "Hand": "survey"}
    env = gym.make(task.env_id, **task.train_arguments[0])
    for name, policy in policies.items():
        mean_return = str(validation_return(load_policy(policy, env), task)).replace(".", ",")
        Path(f"{name}.csv").write_text("\n".join([*lines, f"new-hardware;1;64;{mean_return}"]))
    line = "--suite v1 --tasks new-hardware --jobs 1 --out c --curves runs A=Agent.csv H=Hand.csv"
    assert evaluate.main(line.split()) == 0
    with open("c/curves.csv") as file:
        found = {r["policy"]: float(r["validation_score"]) for r in csv.DictReader(file)}
    assert list(found) == ["runs", "A", "H", "plain-ppo"]
    assert (found["A"], found["H"]) == pytest.approx((found["runs"], 1))
    assert Path("c/curves.pdf").is_file()
    Path("bad.csv").write_text("task,seed,steps,return_mean\nfix,0,many,1")
    assert evaluate.main(["--suite", "v1", "--curves", "bad.csv"]) == 2
    assert "bad.csv, line 2: 'many'" in capsys.readouterr().err
