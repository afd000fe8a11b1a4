"""What release 1.4 added to the promises. Add to these; never change or remove.

The files in stored/1.4 were written by release 1.4, and are never written again. `surface` and
`played` gave the two that pin names and values.
"""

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
from rotdoa_gym import find_bearings, read_observation
from rotdoa_gym.evaluation.records import RESULTS_FORMAT
from rotdoa_gym.files import read_record
from tests.release.test_promises_1_3 import surface
from tests.support import assert_callable_as_released

STORED = Path(__file__).parent / "stored/1.4"
FIND = [10, 7, 0, 0, 1, 6]
EPISODES = {
    "moving": ("RotDOA-Moving-v0", {"theta_deg": 50}, FIND),
    "drift": ("RotDOA-v0", {"theta_deg": 50, "drift_deg_s": 1, "slew_accel_deg_s2": 90}, FIND),
    "ring": ("RotDOA-v0", {"theta_deg": 50, "positions": "ring:9:0.8"}, FIND),
    "link": (
        "RotDOA-v0",
        {"theta_deg": 50, "probes": [(0, 10), (0, 50)], "reward": "throughput"},
        FIND,
    ),
    "track": ("RotDOA-Track-v0", {"positions": "ring:5", "slew_accel_deg_s2": 90}, [[1, 1]] * 3),
}


def stored(name):
    return json.loads((STORED / name).read_text())


def played(env_id, arguments, actions):
    """An environment's names, and what it gives for these actions."""
    env = gym.make(env_id, snr_db=0, **arguments)
    env.reset(seed=0)
    steps = [env.step(action) for action in actions]
    observation, info = steps[-1][0], steps[-1][4]
    names = {
        "arguments": list(vars(env.unwrapped.settings)),
        "fields": list(read_observation(observation, env)),
        "info": list(info),
        "policies": policy_names(env),
    }
    return {"names": names, "values": [*observation.tolist(), *(step[1] for step in steps)]}


def test_the_public_names_the_flags_and_the_results_fields():
    now, released = surface(), stored("surface.json")
    for name, parameters in released["parameters"].items():
        assert_callable_as_released(pkgutil.resolve_name(name), parameters)
    for name, items in released["handed"].items():
        assert set(now["handed"][name]) >= set(items), name


@pytest.mark.parametrize("name", EPISODES)
def test_a_seed_gives_the_same_episode(name):
    now, released = played(*EPISODES[name]), stored("environments.json")[name]
    assert now["values"] == pytest.approx(released["values"], abs=1e-3)
    for kind, names in released["names"].items():
        assert set(now["names"][kind]) >= set(names), kind


def test_a_stored_recording_of_a_ring_replays_with_its_own_positions():
    (source,) = find_bearings(STORED / "ring.sigmf-meta").sources
    assert (source.azimuth_deg, source.elevation_deg) == pytest.approx((20, 25), abs=2)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


@pytest.mark.usefixtures("folder")
def test_a_stored_run_of_the_new_id_acts_as_it_did_and_resumes():
    env = gym.make_vec("RotDOA-Moving-v0", 16)
    actions = load_policy("run", env).predict(env.reset(seed=0)[0])[0]
    np.testing.assert_array_equal(actions, stored("actions.json"))
    assert train.main(["--out", "run", "--resume", "--jobs", "1"]) == 0


@pytest.mark.usefixtures("folder")
def test_a_stored_suites_result_gives_its_rows_and_their_figures():
    assert evaluate.main(["--suite", "v1", "--policy", "results.json", "--out", "again"]) == 0
    before, now = (
        read_record(Path(each) / "results.json", RESULTS_FORMAT) for each in (".", "again")
    )
    assert now.keys() >= before.keys()
    for old, new in zip(before["results"], now["results"], strict=True):
        assert new.keys() >= old.keys() and new["policy"] == old["policy"]
        for name in ("score", "mean", "optimality_gap", "hard"):
            assert new[name] == pytest.approx(old[name])
