import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from agents import load_policy, make_sb3_env, to_sb3
from agents.checkpoint import load_checkpoint
from agents.commands import evaluate as evaluate_command
from agents.commands.comparison import Comparison
from agents.commands.train import main
from agents.training.env import TrainingEnv
from agents.training.planning import new_plan
from tests.support import ROOT, columns_of, intervals, small_site

pytestmark = pytest.mark.slow

MERIT = "spread_return_mean"
SMALL = "--jobs 1 --set array_shape=3,3 time_limit_s=2 --hyper n_envs=32 batch_size=256 net_arch=16"


def train(folder, line=""):
    return main([*SMALL.split(), *line.split(), "--out", str(folder)])


def logged(folder, tag):
    events = EventAccumulator(str(folder / "tensorboard")).Reload()
    return {event.step: event.value for event in events.Scalars(tag)}


def test_a_short_run_with_the_defaults_passes_pri_igss(tmp_path):
    assert main(["--steps", "5e4", "--jobs", "1", "--out", str(tmp_path)]) == 0
    assert intervals(columns_of(tmp_path, 500), columns_of("pri-igss", 500))["return_mean"][0] > 0
    assert {path.name for path in tmp_path.iterdir()} == {
        "run.json",
        "best.npz",
        "last.npz",
        "curve.csv",
        "curve.png",
        "tensorboard",
    }
    history = load_checkpoint(tmp_path / "last.npz").description["history"]
    best = load_checkpoint(tmp_path / "best.npz").description
    assert best["validation"][MERIT] == max(row[MERIT] for row in history)
    for name in ("angle_rmse_deg", "lost_rate", "time_s_mean", "rotations_mean"):
        assert logged(tmp_path, f"validation/{name}") == pytest.approx(
            {row["steps"]: row[name] for row in history}
        )


@pytest.mark.parametrize(
    ("env_id", "algo", "more"),
    [
        ("RotDOA-Weak-v0", "maskable-ppo", "--set reward=spectrum"),
        ("RotDOA-v0", "dqn", "learning_starts=500"),
        ("RotDOA-Track-v0", "ppo", ""),
        ("RotDOA-Track-v0", "sac", "learning_starts=500"),
        ("RotDOA-Multi-v0", "ppo", "n_steps=16 imitation=0.5 --set array_shape=3,4"),
    ],
)
def test_each_algorithm_trains_and_acts_alike_in_numpy(tmp_path, env_id, algo, more):
    assert train(tmp_path, f"{more} --env {env_id} --algo {algo} --steps 2000") == 0
    assert any(
        name.startswith("optimiser/") for name in load_checkpoint(tmp_path / "last.npz").arrays
    )
    env = make_sb3_env(env_id, 64, seed=0)
    observations = env.reset()
    masks = {"action_masks": env.task.action_masks(observations)} if algo == "maskable-ppo" else {}
    expected = to_sb3(tmp_path / "last.npz", env).predict(
        observations, deterministic=True, **masks
    )[0]
    np.testing.assert_allclose(
        load_policy(tmp_path, env).predict(observations)[0], expected, atol=1e-5
    )


def test_a_seed_gives_the_same_weights_alone_or_among_several(tmp_path):
    assert train(tmp_path / "alone", "--steps 3000 --seed 1") == 0
    assert train(tmp_path, "--steps 3000 --seeds 0 1 --jobs 2") == 0
    alone, zero, one = (
        load_checkpoint(tmp_path / name / "last.npz").arrays
        for name in ("alone", "seed-0", "seed-1")
    )
    np.testing.assert_equal(alone, one)
    assert not np.array_equal(zero["action_net.weight"], one["action_net.weight"])


def test_a_stopped_run_resumes_on_its_schedule_to_the_weights_of_an_unbroken_one(tmp_path):
    total, rollout = 61_440, 1024
    command = [
        sys.executable,
        ROOT / "train.py",
        *SMALL.split(),
        "--steps",
        str(total),
        "--out",
        tmp_path,
    ]
    restore_interrupts = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731
    done, curve = 0, tmp_path / "curve.csv"
    for saves, (how, more) in enumerate([(signal.SIGKILL, []), (signal.SIGINT, ["--resume"])], 1):
        process = subprocess.Popen(
            command + more, stderr=subprocess.PIPE, text=True, preexec_fn=restore_interrupts
        )
        while process.poll() is None and not (
            curve.exists() and curve.read_text().count("\n") > saves
        ):
            time.sleep(0.02)
        process.send_signal(how)
        assert "Traceback" not in process.communicate()[1]
        assert done < (done := load_checkpoint(tmp_path / "last.npz").description["steps"]) < total
    assert main(["--out", str(tmp_path), "--resume", "--jobs", "1"]) == 0
    last = load_checkpoint(tmp_path / "last.npz")
    assert last.description["steps"] == total
    imitated = 44 * rollout  # Those that end within the first three quarters
    assert last.arrays["optimiser/policy/0/step"] == (total + imitated) // 256 * 4
    assert train(tmp_path / "unbroken", f"--steps {total}") == 0
    np.testing.assert_equal(last.arrays, load_checkpoint(tmp_path / "unbroken/last.npz").arrays)
    rates = logged(tmp_path, "train/learning_rate")
    assert all(
        abs(rate / 1e-3 - (1 - step / total)) <= 1.01 * rollout / total
        for step, rate in rates.items()
    )


def test_a_resumed_run_with_nothing_left_to_do_writes_its_curve(tmp_path):
    assert train(tmp_path, "--steps 1000") == 0
    table = (tmp_path / "curve.csv").read_text()
    for path in tmp_path.glob("curve.*"):
        path.unlink()
    assert train(tmp_path, "--resume") == 0
    assert (tmp_path / "curve.csv").read_text() == table and (tmp_path / "curve.png").is_file()


def test_a_run_does_not_resume_on_another_flight(tmp_path, capsys):
    (tmp_path / "mine.py").write_text("FLIGHT = [0, 2], [[0, 100, 50], [20, 100, 50]]")
    line = f"--env RotDOA-Track-v0 --steps 100 --set flight={tmp_path}/mine.py:FLIGHT"
    assert train(tmp_path / "run", line) == 0
    (tmp_path / "mine.py").write_text("FLIGHT = [0, 2], [[0, 100, 50], [20, 100, 50.5]]")
    assert train(tmp_path / "run", f"{line} --resume") == 2
    assert "flight has changed" in capsys.readouterr().err


def lengthen(folder, change=lambda record: None):
    """Give a finished run more steps to go, and change its record."""
    record = json.loads((folder / "run.json").read_text())
    record["plan"]["steps"] *= 2
    change(record)
    (folder / "run.json").write_text(json.dumps(record))


def steps_of(folder):
    return load_checkpoint(folder / "last.npz").description["steps"]


@pytest.mark.parametrize("is_recorded", [True, False])
def test_a_run_with_a_relative_site_resumes_from_another_folder(tmp_path, monkeypatch, is_recorded):
    (project := tmp_path / "project").mkdir()
    run = tmp_path / "elsewhere" if is_recorded else project / "runs/ppo"
    monkeypatch.chdir(project)
    np.savez("site.npz", **small_site())
    assert train(run, "--steps 1024 --set site=site.npz") == 0
    lengthen(run, lambda record: is_recorded or record.pop("working_folder"))
    (run / ".0123abcd.last.npz").write_text("A kill left this half written")
    (run / ".notes.last.npz").write_text("The user's own")
    monkeypatch.chdir(tmp_path)
    assert main(["--out", str(run.relative_to(tmp_path)), "--resume", "--jobs", "1"]) == 0
    assert steps_of(run) == 2048
    assert [path.name for path in run.glob(".*")] == [".notes.last.npz"]


def test_a_run_resumes_on_a_shipped_site_that_has_since_been_corrected(tmp_path, capsys):
    assert train(tmp_path, "--steps 1024 --set site=munich") == 0
    lengthen(tmp_path, lambda record: record["sha256"].update(munich="0" * 64))
    assert main(["--out", str(tmp_path), "--resume", "--jobs", "1"]) == 0
    assert "munich has been corrected" in capsys.readouterr().err
    assert steps_of(tmp_path) == 2048


def test_a_run_is_never_overwritten_unasked(tmp_path, capsys):
    assert train(tmp_path, "--steps 1000") == 0
    (tmp_path / "notes.txt").write_text("mine")
    weights = (tmp_path / "last.npz").read_bytes()
    for line, message in (
        ("--steps 1000", "already holds a run"),
        ("--steps 5000 --resume", "has steps 1000, not 5000"),
        ("--overwrite --set snr_db=99", "snr_db must be from"),
    ):
        assert train(tmp_path, line) == 2
        assert message in capsys.readouterr().err
    assert train(tmp_path, "--steps 1000 --resume") == 0
    assert (tmp_path / "last.npz").read_bytes() == weights
    assert train(tmp_path, "--steps 1000 --seed 1 --overwrite") == 0
    assert (tmp_path / "last.npz").read_bytes() != weights
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--algo sac", "does not suit the actions"),
        ("--hyper learning_rat=1", "Did you mean 'learning_rate'"),
        ("--hyper gamma=2", "gamma must be from 0 to 1"),
        ("--steps 0", "--steps must be from 1"),
        ("--resume", "no run to resume"),
    ],
)
def test_a_mistake_gets_a_message_and_writes_nothing(tmp_path, capsys, line, message):
    assert train(tmp_path / "run", line) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_without_torch_training_prints_the_install_command(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    assert train(tmp_path) == 2
    assert 'pip install ".[train]"' in capsys.readouterr().err


def test_imitation_teaches_the_planners_moves_from_an_image_observation_too(tmp_path):
    line = "--env RotDOA-Multi-v0 --steps 6144 --set array_shape=3,4 observation=spectrum"
    env = make_sb3_env("RotDOA-Multi-v0", 256, 0, array_shape=(3, 4), observation="spectrum")
    observations, agreements = env.reset(), []
    taught = load_policy("planner", env).predict(observations)[0]
    for share in (0, 1):
        more = f"--hyper n_steps=32 learning_rate=0.003 imitation={share}"
        assert train(tmp_path / str(share), f"{line} {more}") == 0
        actions = load_policy(tmp_path / f"{share}/last.npz", env).predict(observations)[0]
        agreements.append(np.mean(np.abs(actions - taught) < 0.25))
    assert agreements[1] > agreements[0] + 0.2


@pytest.mark.parametrize(
    "env_id", ["RotDOA-v0", "RotDOA-City-v0", "RotDOA-Track-v0", "RotDOA-Multi-v0"]
)
def test_plain_training_has_the_environments_own_reward_and_one_condition(env_id):
    plan = new_plan({"env": env_id, "overrides": {"n_envs": 4}}, wants_plain=True)
    ours, plain = TrainingEnv(plan, 1), make_sb3_env(env_id, 4)
    for env in (ours, plain):
        env.seed(0)
        env.reset()
    for _ in range(30):
        actions = np.array([plain.action_space.sample() for _ in range(4)])
        np.testing.assert_array_equal(ours.step(actions)[1], plain.step(actions)[1])
    assert not plan.hyperparameters.get("imitation")


def test_a_plain_run_is_scored_with_the_checkpoint_chosen_for_that_kind_of_action(tmp_path):
    assert train(tmp_path, "--plain --steps 40000") == 0
    history = load_checkpoint(tmp_path / "last.npz").description["history"]
    chosen = load_checkpoint(tmp_path / "best-sampled.npz").description["validation"]
    assert chosen["return_mean"] == max(row["sampled_return_mean"] for row in history)
    for deterministic, run in ((True, tmp_path), (False, tmp_path / "best-sampled.npz")):
        comparison = Comparison("RotDOA-v0", {}, (), 1, 0, deterministic=deterministic)
        assert comparison.runs(str(tmp_path)) == [(str(run), None)]


def test_plain_resumes_and_refuses_a_contradiction(tmp_path, capsys):
    assert train(tmp_path, "--plain --steps 64") == 0
    assert main(["--plain", "--resume", "--out", str(tmp_path)]) == 0
    assert train(tmp_path, "--plain --overwrite --hyper spread=0.5") == 2
    assert "--plain sets spread to 0" in capsys.readouterr().err


@pytest.mark.parametrize("observation", ["settings", "detections"])
def test_an_agent_trains_on_another_observation_and_is_scored_on_it(observation, tmp_path):
    env = f"--env RotDOA-Multi-v0 --jobs 1 --set time_limit_s=1 observation={observation}".split()
    brief = ["--steps", "128", "--seeds", "0", "1", "--hyper", "n_envs=2", "batch_size=64"]
    assert main([*env, *brief, "--out", str(tmp_path)]) == 0
    scoring = ["--policy", str(tmp_path), "spin", "ppo", "--episodes", "2", "--no-oracle"]
    assert evaluate_command.main([*env, *scoring, "--sample"]) == 0
    plain = make_sb3_env("RotDOA-Multi-v0", 1)
    if observation == "settings":  # Any environment can tell the agent those.
        actions = load_policy(tmp_path / "seed-0", plain).predict(plain.reset())[0]
        assert actions[0] in plain.action_space
    else:
        with pytest.raises(ValueError, match="does not fit"):
            load_policy(tmp_path / "seed-0", plain)
