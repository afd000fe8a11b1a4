import pytest

from tests.support import scores

ID = "RotDOA-Uncalibrated-v0"


@pytest.mark.parametrize(
    "arguments", [{}, {"phase_error_deg": 25}, {"array_shape": (4, 9)}, {"snr_db": 35}], ids=str
)
def test_it_reaches_the_bound_for_little_more_than_a_turn(arguments):
    measured = scores("two-face", 500, ID, **arguments)
    perfect = scores("adaptive", 500, **arguments | {"phase_error_deg": 0})
    assert measured["bound_ratio"] <= 1.25
    assert perfect["return_mean"] - measured["return_mean"] < 0.55


def test_it_does_not_turn_over_an_array_that_is_calibrated():
    perfect = {"phase_error_deg": 0, "gain_error_db": 0}
    assert (
        scores("two-face", 100, ID, **perfect)["time_s_mean"]
        < 1.05 * scores("adaptive", 100)["time_s_mean"]
    )


def test_it_is_not_fooled_by_a_mirror_image_dead_ahead():
    assert scores("two-face", 200, ID, element="3gpp", theta_deg=180)["lost_rate"] <= 0.01
