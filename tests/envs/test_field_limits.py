"""Every field of every id against its true range: the manual gives each limit that can be met."""

import re

import gymnasium as gym
import numpy as np
import pytest

from rotdoa_gym import Action, read_observation
from tests.support import ROOT

SECTION = (ROOT / "docs/environments.md").read_text("utf-8").partition("## Limits of the fields")[2]
LISTED = {
    (name, scope.strip()): float(limit.replace(",", ""))
    for names, scope, limit in re.findall(r"^\| (`.*`) \|(.*?)\| ±?([\d,]+)", SECTION, re.M)
    for name in re.findall(r"`(\w+)`", names)
}
STRONGEST = {"snr_db": 60, "directivity": 50, "snapshots": 10**6, "snapshot_rate_hz": 2e7}
FIX_EXTREMES = [
    {"snr_db": -80, "snapshots": 1},
    STRONGEST | {"max_refinement": 30, "slew_rate_deg_s": 10, "time_limit_s": 1000},
    {"element": "3gpp", "phase_error_deg": 180, "ground_reflection": 1, "search": "polar"},
]
FLYING_EXTREMES = [{"snr_db": -80}, STRONGEST, {"element": "3gpp", "slew_rate_deg_s": 1e4}]
CASES = [
    *(
        (env_id, each)
        for env_id in ("", "Uncalibrated-", "City-", "Moving-")
        for each in FIX_EXTREMES
    ),
    *((env_id, each) for env_id in ("Track-", "Multi-") for each in FLYING_EXTREMES),
    ("Moving-", {"drift_deg_s": 60, "snr_db": 30}),
    ("Multi-", {"jammer_db": 80, "snr_db": 60, "dynamic_range_db": None}),
    ("Multi-", {"jammer_db": 80, "dynamic_range_db": 0}),
]


def listed_limit(name, env_id):
    scope = {"Multi-": "Multi", "Track-": "Track"}.get(env_id, "Fixes")
    return next((LISTED[key] for key in LISTED if key[0] == name and scope in key[1]), None)


@pytest.mark.parametrize(("env_id", "arguments"), CASES, ids=str)
def test_only_the_listed_fields_saturate(env_id, arguments):
    envs, generator = gym.make_vec(f"RotDOA-{env_id}v0", 16, **arguments), np.random.default_rng(0)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    largest = 0
    for _ in range(4):
        actions = envs.action_space.sample()
        if actions.ndim == 1:
            actions = np.where(generator.random(16) < 0.5, Action.ALIGN, actions)
        for _ in range(15):  # Held, so that the gimbal and the refinement reach their ends
            largest = np.maximum(largest, np.abs(envs.step(actions)[0]).max(axis=0))
            actions = actions * (actions.ndim > 1)
    entries = envs.task.layout().entries.items()
    saturated = [name for name, (_, index) in entries if np.max(largest[index]) == 4]
    assert [name for name in saturated if not listed_limit(name, env_id)] == []


def test_the_listed_limits_are_the_encodings():
    checked = set()
    for env_id in ("", "Uncalibrated-", "City-", "Moving-", "Track-", "Multi-"):
        for name, highest in read_observation(
            gym.make(f"RotDOA-{env_id}v0").observation_space.high
        ).items():
            if limit := listed_limit(name, env_id):
                assert limit == pytest.approx(np.max(highest), rel=0.02), name
                checked.add(name)
    assert checked == {name for name, _ in LISTED} >= {"tilt_deg"}
