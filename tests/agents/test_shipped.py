"""The shipped agents against the best hand-written policies, on the same episodes."""

import numpy as np
import pytest

from tests.support import columns_of

FAULTS = [
    {"phase_error_deg": 1, "pointing_error_deg": 0.1},
    {"phase_error_deg": 10, "gain_error_db": 2},
    {"ground_reflection": 0.6},
]
BEHIND = [{"element": "3gpp", "theta_deg": (150, 180)}, {"element": "3gpp", "theta_deg": 180}]
OTHER_STATIONS = [
    {"slew_rate_deg_s": 45},
    {"array_shape": (5, 3), "snapshots": 1024, "slew_rate_deg_s": 60, "directivity": 4},
]
FIXES = {
    "RotDOA-v0": "adaptive",
    "RotDOA-Weak-v0": "adaptive",
    "RotDOA-Uncalibrated-v0": "two-face",
    "RotDOA-Moving-v0": "adaptive",
}


def assert_within(gap, policy, episodes, env_id, arguments):
    """With two standard errors to spare, so that noise makes it harder to pass."""
    agent, best = (columns_of(name, episodes, env_id, **arguments) for name in ("ppo", policy))
    leads = agent["return"] - best["return"]
    assert leads.mean() - 2 * leads.std() / np.sqrt(episodes) > -gap
    return agent


def test_the_main_comparison():
    assert_within(0.08, "adaptive", 1024, "RotDOA-v0", {})


@pytest.mark.parametrize("arguments", [{}, *FAULTS, *BEHIND], ids=str)
@pytest.mark.parametrize("env_id", FIXES)
@pytest.mark.slow
def test_a_fixs_agent_holds_up_and_stops(env_id, arguments):
    agent = assert_within(0.15, FIXES[env_id], 1024, env_id, arguments)
    assert (agent["time_s"] >= 15).mean() < 0.005


@pytest.mark.parametrize("arguments", [*FAULTS[1:], {"element": "3gpp"}], ids=str)
@pytest.mark.slow
def test_the_tracker_holds_up(arguments):
    assert_within(0.45, "predictive", 384, "RotDOA-Track-v0", arguments)


@pytest.mark.parametrize(
    "arguments", [{}, {"phase_error_deg": 10, "ground_reflection": 0.3}], ids=str
)
@pytest.mark.slow
def test_the_agent_of_several_uavs_is_no_worse_than_the_planner(arguments):
    assert_within(0, "planner", 192, "RotDOA-Multi-v0", arguments)


@pytest.mark.parametrize("arguments", [{"site": "florence"}, {"phase_error_deg": 3}], ids=str)
@pytest.mark.slow
def test_the_agent_of_the_city_is_near_the_survey(arguments):
    assert_within(0.1, "survey", 1024, "RotDOA-City-v0", arguments)


@pytest.mark.parametrize(
    ("env_id", "policy", "gap", "episodes"),
    [
        ("RotDOA-Uncalibrated-v0", "two-face", 0.15, 256),
        ("RotDOA-City-v0", "survey", 0.15, 1024),
        ("RotDOA-Track-v0", "predictive", 0.5, 96),
    ],
)
@pytest.mark.parametrize("arguments", OTHER_STATIONS, ids=str)
@pytest.mark.slow
def test_an_agent_that_is_told_the_settings_holds_up(env_id, policy, gap, episodes, arguments):
    assert_within(gap, policy, episodes, env_id, arguments)


@pytest.mark.slow
def test_the_agent_of_the_city_does_not_take_a_loud_wall_for_the_uav():
    # One in a hundred more than `survey`'s 0.8% would be 18, with a standard error of 4.3.
    assert columns_of("ppo", 1024, "RotDOA-City-v0", snr_db=50)["lost"].sum() < 32


@pytest.mark.slow
def test_the_agent_of_a_fix_has_no_bad_tail_where_its_first_estimate_is_poor():
    # From the array's edge, an estimate is far from the next peak, as it is on faulty hardware.
    ratios = columns_of("ppo", 2000, theta_deg=(75, 90), snr_db=(15, 35))["error_over_bound"]
    assert ratios.max() < 10
    assert np.sqrt(np.mean(ratios**2)) < 1.15
