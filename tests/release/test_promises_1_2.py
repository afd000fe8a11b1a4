"""What release 1.2 added to the promises. Add to these; never change or remove.

The files in stored/1.2 were written by release 1.2, and are never written again. `surface`,
`description` and `episode` gave the two that pin names and values.
"""

import inspect
import json
import pkgutil
import shutil
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy
from agents.commands import evaluate, train
from baselines import policy_names
from rotdoa_gym import estimate_directions, read_observation
from rotdoa_gym.evaluation.records import RESULTS_FORMAT
from rotdoa_gym.files import read_record
from tests.support import assert_callable_as_released, model_sampler, public, response, snapshots_of

STORED = Path(__file__).parent / "stored/1.2"
SURFACE = json.loads((STORED / "surface.json").read_text())
ENVIRONMENTS = json.loads((STORED / "environments.json").read_text())


def surface():
    """The parameters of each public name, and all that users' code is handed."""
    handed = {}

    class Tracker:
        def update(self, scan):
            handed["scan"] = public(scan)
            return {"numbers": [], "directions": [], "errors_deg": [], "rates_deg_s": []}

    def sampler(dwell):
        handed["dwell"] = public(dwell)
        return model_sampler(dwell)

    def estimator(covariances, snapshots, array):
        handed["array"] = [name for name in ("shape", "spacing", "positions") if name in dir(array)]
        return np.zeros((len(covariances), 2))

    gym.make("RotDOA-Multi-v0", tracker=Tracker).reset(seed=0)
    env = gym.make("RotDOA-v0", sampler=sampler, estimator=estimator)
    env.reset(seed=0)
    env.step(6)
    samples = snapshots_of(response(30, 40), 256, np.random.default_rng(0))
    handed["estimate"] = public(estimate_directions(samples, (7, 7))[0])
    for name, command in (("evaluate", evaluate), ("train", train)):
        handed[f"flags of {name}"] = sorted(vars(command.build_parser().parse_args([])))
    modules = map(import_module, ("rotdoa_gym", "rotdoa_gym.evaluation", "baselines", "agents"))
    parameters = {
        f"{module.__name__}.{name}": list(inspect.signature(getattr(module, name)).parameters)
        for module in modules
        for name in module.__all__
        if name != "Action"
    }
    return {"parameters": parameters, "handed": handed}


def description(env):
    observation, info = env.reset(seed=0)
    return {
        "settings": json.loads(json.dumps(env.unwrapped.settings.as_record())),
        "baselines": dict.fromkeys(policy_names(env)),
        "fields": dict(enumerate(read_observation(observation))),
        "info": {key: list(np.shape(value)) for key, value in info.items()},
    }


def episode(env, actions):
    """The rewards of these actions, and then the last observation."""
    env.reset(seed=0)
    steps = [env.step(action) for action in actions]
    return [step[1] for step in steps] + steps[-1][0].tolist()


def test_the_public_names_and_what_users_code_is_handed():
    now = surface()
    for name, released in SURFACE["parameters"].items():
        assert name in now["parameters"]
        assert_callable_as_released(pkgutil.resolve_name(name), released)
    for name, released in SURFACE["handed"].items():
        assert set(now["handed"][name]) >= set(released)


@pytest.mark.parametrize("case", ENVIRONMENTS)
def test_an_id_keeps_its_arguments_info_and_dynamics(case):
    stored = ENVIRONMENTS[case]
    spec = gym.envs.registration.EnvSpec("Stored-v0", **stored["spec"])
    for part, now in json.loads(json.dumps(description(gym.make(spec)))).items():
        assert now.items() >= stored["description"][part].items(), part
    played = episode(gym.make(stored["id"], **stored["arguments"]), stored["actions"])
    assert played == pytest.approx(stored["episode"], abs=1e-4)
    assert gym.make_vec(spec, 2).single_observation_space == gym.make(spec).observation_space


def test_a_stored_site_reads_the_same_with_its_version_and_without():
    table = dict(np.load(STORED / "site.npz"))
    assert table.pop("format_version") == 1
    versioned, plain = (
        episode(gym.make("RotDOA-City-v0", site=site), [9, 7, 0, 6])
        for site in (STORED / "site.npz", table)
    )
    assert versioned == plain


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The stored files, in the working folder, where the run and the result name their site."""
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


@pytest.mark.usefixtures("folder")
def test_a_stored_result_repeats_with_the_stored_site_and_checkpoint():
    stored = read_record(Path("results.json"), RESULTS_FORMAT)
    words = f"--env RotDOA-City-v0 --policy survey run --episodes {stored['episodes']} --jobs 1"
    assert evaluate.main([*words.split(), "--set", "site=site.npz", "--json", "again.json"]) == 0
    again = read_record(Path("again.json"), RESULTS_FORMAT)
    assert again["sha256"] == stored["sha256"] != {}
    for before, now in zip(stored["results"], again["results"], strict=True):
        for key in before["ci95"]:
            assert now[key] == pytest.approx(before[key], rel=1e-4), key


@pytest.mark.usefixtures("folder")
def test_a_stored_run_in_a_city_resumes():
    env = gym.make("RotDOA-City-v0", site="site.npz")
    before = Path("run/last.npz").read_bytes()
    assert train.main(["--out", "run", "--resume", "--jobs", "1"]) == 0
    assert Path("run/last.npz").read_bytes() != before
    assert load_policy("run/last.npz", env).predict(env.reset(seed=0)[0])[0] in env.action_space
