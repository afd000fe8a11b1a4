"""What release 1.5 added to the promises. Add to these; never change or remove.

The files in stored/1.5 were written by release 1.5, and are never written again. `surface`,
`parameters_of_model`, `played` and `actions_of` gave those that pin names and values.
"""

import inspect
import json
import pkgutil
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy
from agents.commands import evaluate, train
from baselines import policy_names
from rotdoa_gym import model, read_observation
from tests.release.test_promises_1_3 import surface
from tests.support import assert_callable_as_released

STORED = Path(__file__).parent / "stored/1.5"
ELEMENTS = "RotDOA-Elements-v0"
RUNS = {"elements-run": ELEMENTS, "td3-run": "task.py:Stored-v0"}


def stored(name):
    return json.loads((STORED / name).read_text())


def parameters_of_model():
    functions = {f"rotdoa_gym.model.{name}": getattr(model, name) for name in model.__all__}
    return {name: list(inspect.signature(each).parameters) for name, each in functions.items()}


def played():
    """The new id's names, and what it gives for some actions."""
    env = gym.make(ELEMENTS)
    env.reset(seed=0)
    steps = [env.step(np.linspace(-1, 1, 32, dtype=np.float32)) for _ in range(4)]
    observation, info = steps[-1][0], steps[-1][4]
    names = {
        "arguments": list(env.unwrapped.arguments),
        "fields": list(read_observation(observation, env)),
        "info": list(info),
        "policies": policy_names(env),
    }
    return {"names": names, "values": [*observation.tolist(), *(step[1] for step in steps)]}


def actions_of(run):
    """A stored run's first actions. The working folder must hold the run and its task."""
    envs = gym.make_vec(RUNS[run].replace(".py", ""), 4)
    return load_policy(run, envs).predict(envs.reset(seed=0)[0])[0].tolist()


def test_the_public_names_the_flags_and_the_results_fields():
    now, released = surface(), stored("surface.json")
    for name, parameters in released["parameters"].items():
        assert_callable_as_released(pkgutil.resolve_name(name), parameters)
    for name, items in released["handed"].items():
        assert set(now["handed"][name]) >= set(items), name


def test_a_seed_gives_the_same_episode():
    now, released = played(), stored("elements.json")
    assert now["values"] == pytest.approx(released["values"], abs=1e-3)
    for kind, names in released["names"].items():
        assert set(now["names"][kind]) >= set(names), kind


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))
    monkeypatch.syspath_prepend(".")


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("run", RUNS)
def test_a_stored_run_acts_as_it_did_and_resumes(run):
    np.testing.assert_allclose(actions_of(run), stored("actions.json")[run], atol=1e-4)
    assert train.main(["--out", run, "--resume", "--jobs", "1"]) == 0


@pytest.mark.usefixtures("folder")
def test_a_stored_validation_result_stays_one(capsys):
    words = ["--suite", "v1", "--tasks", "fix", "--policy", "validation.json"]
    assert evaluate.main([*words, "--validation"]) == 0
    assert "validation episodes" in capsys.readouterr().out
    assert evaluate.main(words) == 2
    assert "validation" in capsys.readouterr().err.replace("validation.json", "")
