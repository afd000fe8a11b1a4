"""What release 1.1 added to the promises. Add to these; never change or remove.

The files in stored/1.1 were written by release 1.1, and are never written again.
"""

import dataclasses
import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import agents
import baselines
import rotdoa_gym
from agents.checkpoint import load_checkpoint
from agents.commands import evaluate, train
from rotdoa_gym import evaluation
from rotdoa_gym.evaluation.records import RESULTS_FORMAT
from rotdoa_gym.files import read_record
from tests.support import assert_callable_as_released

STORED = Path(__file__).parent / "stored/1.1"
SURFACE = json.loads((STORED / "surface.json").read_text())
ENVIRONMENTS = json.loads((STORED / "environments.json").read_text())


@pytest.mark.parametrize(
    "module", [rotdoa_gym, evaluation, baselines, agents], ids=lambda each: each.__name__
)
def test_the_public_names_and_their_parameters(module):
    for name, released in SURFACE["names"][module.__name__].items():
        assert name in module.__all__
        if released is not None:
            assert_callable_as_released(getattr(module, name), released)


def test_the_flags_and_what_a_sampler_is_told():
    for name, command in (("evaluate", evaluate), ("train", train)):
        assert set(vars(command.build_parser().parse_args([]))) >= set(SURFACE["flags"][name])
    dwells = []
    gym.make("RotDOA-v0", sampler=lambda dwell: dwells.append(dwell) or np.ones((49, 512))).reset()
    assert all(hasattr(dwells[0], name) for name in SURFACE["dwell"])


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_an_id_keeps_its_arguments_fields_and_dynamics(env_id):
    stored = ENVIRONMENTS[env_id]
    spec = gym.envs.registration.EnvSpec("Stored-v0", **stored["spec"])
    env, envs = gym.make(spec), gym.make_vec(spec, 1)
    settings = json.loads(json.dumps(dataclasses.asdict(gym.make(env_id).unwrapped.settings)))
    assert settings.items() >= stored["settings"].items()
    assert set(baselines.policy_names(env)) >= set(stored["baselines"])
    np.testing.assert_array_equal(env.reset(seed=0)[0], envs.reset(seed=0)[0][0])
    steps = [env.step(action) for action in stored["actions"]]
    assert list(rotdoa_gym.read_observation(steps[-1][0])) == stored["fields"]
    assert set(steps[-1][4]) >= set(stored["info"])
    assert [step[1] for step in steps] == pytest.approx(stored["rewards"], abs=1e-6)
    assert steps[-1][0] == pytest.approx(stored["observation"], abs=1e-4)


def test_a_stored_result_opens_and_repeats_with_the_stored_checkpoint_of_format_2():
    record = read_record(STORED / "results.json", RESULTS_FORMAT)
    env = gym.make(record["env"], **record["settings"])
    assert json.loads(str(np.load(STORED / "run/best.npz")["description"]))["format"] == 2
    for stored, name in zip(record["results"], ("spin", STORED / "run"), strict=True):
        policy, episodes = agents.load_policy(name, env), (record["episodes"], record["seed"])
        again = evaluation.evaluate(policy, record["env"], *episodes, **record["settings"])
        assert [again[key] for key in stored["ci95"]] == pytest.approx(
            [stored[key] for key in stored["ci95"]], rel=1e-5
        )


def test_a_stored_run_resumes(tmp_path):
    run = shutil.copytree(STORED / "run", tmp_path / "run")
    before = load_checkpoint(run / "last.npz").description
    assert train.main(["--out", str(run), "--resume", "--jobs", "1"]) == 0
    after = load_checkpoint(run / "last.npz").description
    assert after["steps"] > before["steps"]
    assert after["history"][: len(before["history"])] == before["history"]
