import pytest

from tests.support import columns_of, figures, intervals, scores


@pytest.mark.parametrize("env_id", ["RotDOA-v0", "RotDOA-Weak-v0"])
def test_adaptive_and_the_shipped_agent_beat_pri_igss_by_1(env_id):
    reference = columns_of("pri-igss", 500, env_id)
    for policy in ("adaptive", "ppo"):
        columns = columns_of(policy, 500, env_id)
        assert intervals(columns, reference)["return_mean"][0] > 1.0
        assert figures(columns)["lost_rate"] <= 0.01


@pytest.mark.parametrize(
    "arguments",
    [
        {"probes_per_axis": 2},
        {"probes_per_axis": 5},
        {"array_shape": (3, 8)},
        {"snapshots": 32},
        {"ground_reflection": 0.6, "phase_error_deg": 20},
        {"time_limit_s": 2.5},
    ],
    ids=str,
)
def test_adaptive_follows_other_settings(arguments):
    adaptive = columns_of("adaptive", 300, **arguments)
    assert intervals(adaptive, columns_of("pri-igss", 300, **arguments))["return_mean"][0] > 0
    assert adaptive["lost"].mean() <= 0.02


@pytest.mark.parametrize("theta_deg", [95, 110, 150, 175, 180])
def test_adaptive_resolves_the_mirror_image_that_fools_a_fixed_array(theta_deg):
    scene = {"element": "3gpp", "theta_deg": theta_deg, "phi_deg": 30, "snr_db": 20}
    assert scores("fa-root-music", 50, **scene)["angle_median_deg"] == pytest.approx(
        2 * (theta_deg - 90), abs=0.2
    )
    assert scores("adaptive", 50, **scene)["bound_ratio"] < 2
