"""What users' programs and stored files rely on. Add to these; never change or remove.

The files in stored/1.0 were written by release 1.0, and are never written again.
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

STORED = Path(__file__).parent / "stored/1.0"
SIGNATURES = {
    rotdoa_gym: {
        "Action": None,
        "DirectionEstimate": "direction theta_deg phi_deg resolved",
        "RotatableArrayEnv": "render_mode arguments",
        "TrackingEnv": "render_mode arguments",
        "crlb_deg": "theta_deg phi_deg snr_db array_shape spacing directivity snapshots "
        "amplitude_known",
        "estimate_direction": "snapshots array_shape spacing method",
        "read_observation": "observation",
    },
    evaluation: {"evaluate": "policy env_id episodes seed arguments"},
    baselines: {"make_policy": "name env", "policy_names": "env"},
    agents: {
        "load_policy": "name env",
        "make_sb3_env": "env_id num_envs seed arguments",
        "to_sb3": "agent env hyperparameters",
    },
}
ENVIRONMENTS = json.loads((STORED / "environments.json").read_text())


@pytest.mark.parametrize("module", SIGNATURES, ids=lambda module: module.__name__)
def test_the_public_names_and_their_parameters(module):
    assert set(module.__all__) >= set(SIGNATURES[module])
    for name, released in SIGNATURES[module].items():
        if released is not None:
            assert_callable_as_released(getattr(module, name), released.split())


@pytest.mark.parametrize("name", ["RotatableArray", "Tracking"])
def test_the_entry_points_that_other_libraries_stored_still_load(name):
    spec = gym.envs.registration.EnvSpec(
        "Stored-v0",
        f"rotdoa_gym:{name}Env",
        vector_entry_point=f"rotdoa_gym.envs.vector:{name}VectorEnv",
    )
    np.testing.assert_array_equal(
        gym.make_vec(spec, 2).reset(seed=0)[0][1], gym.make(spec).reset(seed=1)[0]
    )


def test_the_actions():
    names = "STAY PLUS_X MINUS_X PLUS_Z MINUS_Z WIDEN ESTIMATE ALIGN STOP PROBE"
    assert [rotdoa_gym.Action[name] for name in names.split()] == list(range(10))


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        (evaluate, "policy episodes seed json out gif sweep paper"),
        (train, "algo steps out hyper seed seeds resume overwrite"),
    ],
)
def test_the_flags(command, flags):
    assert set(vars(command.build_parser().parse_args([]))) >= {
        *flags.split(),
        "env",
        "set",
        "jobs",
        "scheduler",
    }


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_an_id_keeps_its_arguments_fields_and_dynamics(env_id):
    env, stored = gym.make(env_id), ENVIRONMENTS[env_id]
    settings = json.loads(json.dumps(dataclasses.asdict(env.unwrapped.settings)))
    assert settings.items() >= stored["settings"].items()
    assert set(baselines.policy_names(env)) >= set(stored["baselines"])
    env.reset(seed=0)
    steps = [env.step(np.array(action, env.action_space.dtype)) for action in stored["actions"]]
    assert list(rotdoa_gym.read_observation(steps[-1][0])) == stored["fields"]
    assert set(steps[-1][4]) >= set(stored["info"])
    assert [step[1] for step in steps] == pytest.approx(stored["rewards"], abs=1e-6)
    assert steps[-1][0] == pytest.approx(stored["observation"], abs=1e-4)


def test_a_stored_result_opens_and_repeats_with_the_stored_checkpoint():
    record = read_record(STORED / "results.json", RESULTS_FORMAT)
    env = gym.make(record["env"], **record["settings"])
    for stored, name in zip(record["results"], ("pri-igss", STORED / "run"), strict=True):
        policy = agents.load_policy(name, env)
        again = evaluation.evaluate(
            policy, record["env"], record["episodes"], record["seed"], **record["settings"]
        )
        for key in stored["ci95"]:
            assert again[key] == pytest.approx(stored[key], rel=1e-5)


def test_a_stored_run_resumes(tmp_path):
    run = shutil.copytree(STORED / "run", tmp_path / "run")
    before = load_checkpoint(run / "last.npz").description
    assert train.main(["--out", str(run), "--resume", "--jobs", "1"]) == 0
    after = load_checkpoint(run / "last.npz").description
    assert (
        before["steps"]
        < after["steps"]
        == json.loads((run / "run.json").read_text())["plan"]["steps"]
    )
    assert after["history"][: len(before["history"])] == before["history"]
