"""What release 1.3 added to the promises. Add to these; never change or remove.

The files in stored/1.3 were written by release 1.3, and are never written again. `surface`,
`suite` and `observed` gave the three that pin names and values.
"""

import dataclasses
import inspect
import json
import pkgutil
import shutil
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy, make_sb3_env, to_sb3
from agents.commands import bearings, evaluate, station, train
from rotdoa_gym import ArrayCalibration, find_bearings, read_observation, suite_tasks
from rotdoa_gym.evaluation.records import RESULTS_FORMAT
from rotdoa_gym.files import read_record
from rotdoa_gym.station import SimulatedGimbal, SimulatedRadio, Station
from tests.support import assert_callable_as_released, public

STORED = Path(__file__).parent / "stored/1.3"
MODULES = ("rotdoa_gym", "rotdoa_gym.evaluation", "rotdoa_gym.station", "baselines", "agents")
METHODS = (
    "rotdoa_gym.ArrayCalibration.save",
    "rotdoa_gym.ArrayCalibration.load",
    "rotdoa_gym.station.Station.calibrate",
    "rotdoa_gym.station.Station.measure_noise",
    "rotdoa_gym.station.Station.fix",
    "rotdoa_gym.station.Station.follow",
)
OBSERVATIONS = [
    ("RotDOA-v0", "settings", 7),
    ("RotDOA-Track-v0", "settings", [1, -0.5]),
    ("RotDOA-Multi-v0", "detections", [1, 0.5]),
]
OTHER_STATION = {"array_shape": (5, 4), "slew_rate_deg_s": 60, "element": "3gpp"}


def stored(name):
    return json.loads((STORED / name).read_text())


def flags(parser):
    """Every flag of a command, and of its subcommands."""
    found = []
    for action in parser._actions:
        found += action.option_strings
        if isinstance(action.choices, dict):
            for name, inner in action.choices.items():
                found += [f"{name} {flag}" for flag in flags(inner)]
    return sorted(found)


def simulated_station(env_id, source_deg=(250, 35), **options):
    """The devices that the stored calibration was made on, with its source at (40°, 30°)."""
    gimbal = SimulatedGimbal(seed=0)
    radio = SimulatedRadio(gimbal, (2, 2), phase_error_deg=180, seed=0)
    radio.azimuth_deg, radio.elevation_deg = source_deg
    return Station(env_id, gimbal, radio, array_shape=(2, 2), **options)


def surface():
    """The parameters of each public name, the commands' flags, and the fields of each result."""
    names = [f"{module}.{name}" for module in MODULES for name in import_module(module).__all__]
    parameters = {
        name: list(inspect.signature(pkgutil.resolve_name(name)).parameters)
        for name in (*names, *METHODS)
        if not name.endswith((".Action", ".DeviceError"))
    }
    fixer, tracker = simulated_station("RotDOA-v0"), simulated_station("RotDOA-Track-v0")
    found = find_bearings(STORED / "recording.sigmf-meta")
    handed = {
        "names": names,
        "fix": public(fixer.fix(load_policy("adaptive", fixer))),
        "station's info": sorted(fixer.reset()[1]),
        "point": public(next(tracker.follow(load_policy("predictive", tracker)))),
        "bearings": public(found),
        "source": public(found.sources[0]),
        "detections": list(found.detections.dtype.names),
    }
    for command in (evaluate, train, station, bearings):
        handed[f"flags of {command.__name__}"] = flags(command.build_parser())
    return {"parameters": parameters, "handed": handed}


def suite():
    return json.loads(json.dumps([dataclasses.asdict(task) for task in suite_tasks("v1")]))


def observed(env_id, observation, action):
    """An observation's fields, and its entries after one step."""
    env = gym.make(env_id, observation=observation, **OTHER_STATION)
    env.reset(seed=0)
    after = env.step(action)[0]
    entries = gym.spaces.flatten(env.observation_space, after).tolist()
    return {"fields": list(read_observation(after)), "entries": entries}


def test_the_public_names_the_flags_and_the_results_fields():
    now, released = surface(), stored("surface.json")
    for name, parameters in released["parameters"].items():
        assert_callable_as_released(pkgutil.resolve_name(name), parameters)
    for name, items in released["handed"].items():
        assert set(now["handed"][name]) >= set(items), name


def test_suite_v1_never_changes():
    for now, released in zip(suite(), stored("suite.json"), strict=True):
        assert now.items() >= released.items()


@pytest.mark.parametrize(("env_id", "observation", "action"), OBSERVATIONS)
def test_the_new_observations_keep_their_fields_and_values(env_id, observation, action):
    now, released = observed(env_id, observation, action), stored("observations.json")[env_id]
    assert now["fields"] == released["fields"]
    assert now["entries"] == pytest.approx(released["entries"], abs=1e-4)


def test_a_stored_calibration_still_calibrates_its_station():
    assert ArrayCalibration.load(STORED / "calibration.json").gains.shape == (4,)
    fixer = simulated_station("RotDOA-v0", calibration=STORED / "calibration.json")
    fix = fixer.fix(load_policy("adaptive", fixer))
    assert fix.confirmed
    assert (fix.azimuth_deg, fix.elevation_deg) == pytest.approx((250, 35), abs=1)


def test_a_stored_recording_replays_with_its_own_poses_and_calibration():
    (source,) = find_bearings(STORED / "recording.sigmf-meta").sources
    assert (source.azimuth_deg, source.elevation_deg) == pytest.approx((250, 35), abs=1)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


@pytest.mark.usefixtures("folder")
def test_a_stored_suites_result_repeats_with_the_stored_run():
    words = "--suite v1 --tasks new-hardware --policy suite-run hand-written --episodes 8"
    assert evaluate.main([*words.split(), "--jobs", "1", "--out", "again"]) == 0
    before, now = (
        read_record(Path(each) / "results.json", RESULTS_FORMAT) for each in (".", "again")
    )
    assert now.keys() >= before.keys()
    for old, new in zip(before["results"], now["results"], strict=True):
        old_task, new_task = old["tasks"]["new-hardware"], new["tasks"]["new-hardware"]
        assert new.keys() >= old.keys() and new_task.keys() >= old_task.keys()
        # Its score was scaled by the references on all the episodes, which was wrong.
        assert new_task["return_mean"] == pytest.approx(old_task["return_mean"], rel=1e-4)
        assert new_task["marks"] == old_task["marks"]


@pytest.mark.usefixtures("folder")
def test_a_stored_suites_result_gives_its_rows():
    words = "--suite v1 --tasks new-hardware --policy results.json --episodes 8 --out again"
    assert evaluate.main([*words.split(), "--jobs", "1"]) == 0
    run, hand_written = read_record(Path("again/results.json"), RESULTS_FORMAT)["results"]
    assert run["policy"] == "suite-run"
    assert hand_written["tasks"]["new-hardware"]["score"] == pytest.approx(1, abs=1e-3)


def test_a_stored_agent_that_is_told_the_settings_acts_as_it_did():
    env = make_sb3_env("RotDOA-Track-v0", 4, seed=0, **OTHER_STATION)
    observations = env.reset()
    for policy in (load_policy(STORED / "run", env), to_sb3(STORED / "run", env)):
        actions = policy.predict(observations, deterministic=True)[0]
        np.testing.assert_allclose(actions, stored("actions.json"), atol=1e-5)


@pytest.mark.parametrize("run", ["run", "suite-run/new-hardware/seed-0"])
@pytest.mark.usefixtures("folder")
@pytest.mark.slow
def test_a_stored_run_resumes(run):
    before = Path(run, "last.npz").read_bytes()
    assert train.main(["--out", run, "--resume", "--jobs", "1"]) == 0
    assert Path(run, "last.npz").read_bytes() != before
