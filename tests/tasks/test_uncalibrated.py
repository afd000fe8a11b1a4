import gymnasium as gym
import numpy as np
import pytest

from baselines.fix.paper_methods import greedy_move
from rotdoa_gym import Action, read_observation

ID, OVER, LANES = "RotDOA-Uncalibrated-v0", 18, 600
ONE_FACE = [*[Action.STAY] * 29, Action.ESTIMATE]
TWO_FACES = [*[Action.STAY] * 14, OVER, *[Action.STAY] * 14, Action.ESTIMATE]


def after(actions, lanes=LANES, **arguments):
    """With the UAV 1° from where the array faces at home."""
    envs = gym.make_vec(ID, lanes, **{"theta_deg": 1, "snr_db": -5} | arguments)
    observations, info = envs.reset(seed=0)
    for action in actions:
        observations, _, _, _, info = envs.step(
            [action] * lanes if np.isscalar(action) else action(observations)
        )
    return read_observation(observations), info


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize(
    ("snr_db", "phase_error_deg", "one_face_deg", "two_faces_deg"),
    [
        (-5, 3, 0.097, 0.0059),
        (-5, 10, 0.31, 0.0063),
        (-15, 10, 0.33, 0.0189),
        (35, 10, 0.32, 0.000062),
    ],
)
def test_the_independent_right_values_and_the_receivers_own_account_of_them(
    snr_db, phase_error_deg, one_face_deg, two_faces_deg
):
    tolerance = 3 * np.sqrt(1 / (4 * 300) + 1 / (4 * LANES))
    for actions, expected_deg in ((ONE_FACE, one_face_deg), (TWO_FACES, two_faces_deg)):
        seen, info = after(actions, snr_db=snr_db, phase_error_deg=phase_error_deg)
        assert rms(info["error_deg"]) == pytest.approx(expected_deg, rel=tolerance)
        for field in ("fused_error_deg", "offset_error_deg"):
            assert rms(seen[field]) == pytest.approx(rms(info["error_deg"]), rel=tolerance)


def test_the_tilt_encoders_offset_cancels_and_the_pan_encoders_does_not():
    _, info = after(TWO_FACES, pointing_error_deg=0.3)
    pan_deg, _, tilt_deg = np.degrees(info["estimate"] - info["direction"]).T
    assert (rms(pan_deg), rms(tilt_deg)) == pytest.approx(
        (0.3, 0.006 / np.sqrt(2)), rel=4 / np.sqrt(2 * LANES)
    )


def test_turning_over_keeps_the_normal_and_takes_half_a_turn():
    (before, first), (seen, second) = after([Action.PROBE], 1), after([Action.PROBE, OVER], 1)
    for axis in "xyz":
        assert seen[f"normal_{axis}"] == pytest.approx(before[f"normal_{axis}"])
    assert (seen["tilt_deg"], seen["turned_over"], seen["dwells_here"]) == (
        pytest.approx(150),
        1,
        1,
    )
    assert second["elapsed_s"] - first["elapsed_s"] == pytest.approx(0.01 + 1 + 0.02 + 0.0512)


def test_moves_climb_to_the_fused_direction_and_not_to_this_faces_peak():
    def greedy(observations):
        return greedy_move(read_observation(observations))

    seen, info = after([*TWO_FACES, *[Action.PLUS_X] * 4, *[greedy] * 12], 100)
    assert rms(info["error_deg"]) < 0.01 < 0.2 < rms(seen["peak_gap_deg"])


@pytest.mark.parametrize(("actions", "expected_deg"), [(ONE_FACE, 0.32), (TWO_FACES, 0.006)])
def test_the_spectrum_reward_pays_for_the_fused_error(actions, expected_deg):
    env = gym.make(ID, theta_deg=1, snr_db=-5, reward="spectrum")
    env.reset(seed=0)
    paid = sum(env.step(action)[4]["reward_accuracy"] for action in actions)
    assert paid == pytest.approx(np.log(90 / expected_deg), abs=0.15)


def test_a_users_estimator_stands_in_for_the_peaks():
    cosines = iter([[[0.021, 0.004]], [[-0.019, -0.006]]])
    _, info = after([OVER, Action.ESTIMATE], 1, estimator=lambda *_: next(cosines))
    assert info["estimate"][0, ::2] == pytest.approx([0.02, 0.005], abs=1e-4)


def test_nothing_leaks_from_a_hidden_uav():
    one, other = (
        after([OVER], 1, theta_deg=theta, snr_db=snr)[0] for theta, snr in ((120, 30), (170, -9))
    )
    np.testing.assert_equal(dict(one), dict(other))
