import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rotdoa_gym import calibrate_array, crlb_deg, estimate_direction
from tests.support import direction, snapshots_of, steering

SHAPE = (4, 5)


def record(source, poses_deg, gains, generator, count=200):
    """At 10 dB, through the paper's element."""
    recordings = []
    for pose in poses_deg:
        x, y, z = Rotation.from_euler("ZX", pose, degrees=True).inv().apply(source)
        signal = np.sqrt(100 * max(y, 0) ** 4) * gains * steering(x, z, SHAPE)
        recordings.append(snapshots_of(signal, count, generator))
    return recordings


def random_gains(generator):
    return 10 ** (generator.normal(size=20) / 20) * np.exp(2j * np.pi * generator.random(20))


def test_with_the_direction_known_one_pose_gives_the_gains_and_a_deaf_one_does_no_harm():
    generator, poses = np.random.default_rng(0), [(-20, 10), (160, 0)]
    gains, source = random_gains(generator), direction(30, 45)
    found = calibrate_array(record(source, poses, gains, generator), poses, 5 * source, SHAPE)
    assert abs(np.vdot(found.gains, gains)) / np.linalg.norm(gains) == pytest.approx(
        np.sqrt(20), rel=1e-3
    )
    assert (found.fit > 0.99, found.unsettled) == (True, ())


def test_two_faces_reach_the_bound_anywhere_in_the_sky_with_no_calibration_at_all():
    generator, errors_deg = np.random.default_rng(0), []
    for _ in range(25):
        alpha, beta = generator.uniform([-180, 0], [180, 90])
        source = Rotation.from_euler("ZX", [alpha + 1, beta - 0.5], degrees=True).apply([0, 1, 0])
        poses = [(alpha, beta), (alpha + 180, 180 - beta)]
        found = calibrate_array(
            record(source, poses, random_gains(generator), generator), poses, array_shape=SHAPE
        )
        assert found.unsettled == ()
        errors_deg.append(np.degrees(np.linalg.norm(found.direction - source)))
    bound_deg = np.hypot(
        *(crlb_deg(0, phi, 10, array_shape=SHAPE, snapshots=400)[0] for phi in (0, 90))
    )
    assert np.sqrt(np.mean(np.square(errors_deg))) == pytest.approx(
        bound_deg, rel=3 / (2 * np.sqrt(25))
    )


@pytest.mark.parametrize(
    ("poses", "source", "unsettled"),
    [
        ([(-30, 0), (0, 0), (25, 0)], direction(10, 0), ("elevation",)),
        ([(-30, 0), (0, 0), (25, 0)], direction(25, 80), ("elevation",)),
        ([(0, -10), (0, 15), (0, 40)], direction(25, 50), ("azimuth",)),
        ([(10, 10), (10, 10)], direction(10, 90), ("azimuth", "elevation")),
    ],
)
def test_it_says_which_part_the_poses_cannot_settle(poses, source, unsettled):
    generator = np.random.default_rng(0)
    recordings = record(source, poses, random_gains(generator), generator, 2000)
    with pytest.warns(UserWarning, match=f"cannot settle the source's {' and '.join(unsettled)},"):
        assert calibrate_array(recordings, poses, array_shape=SHAPE).unsettled == unsettled


def test_poses_of_the_wrong_sign_get_a_warning():
    generator, poses = np.random.default_rng(0), np.array([(-20, 0), (0, 0), (20, 0)])
    with pytest.warns(UserWarning, match="explain only"):
        calibrate_array(record([0, 1, 0], poses, 1, generator), -poses, [0, 1, 0], SHAPE)


@pytest.mark.parametrize(
    ("recordings", "poses", "source", "message"),
    [
        (np.ones((3, 20, 5)), np.zeros((2, 2)), None, r"\(3, 20, 5\), not \(2, 2\)"),
        (
            np.ones((2, 19, 5)),
            np.zeros((2, 2)),
            None,
            r"recordings\[0\] .*\(20, K\).*not \(19, 5\)",
        ),
        (np.zeros((2, 20, 5)), np.zeros((2, 2)), None, "No source"),
        (np.ones((2, 20, 5)), np.zeros((2, 2)), [30, 45], "direction must be a vector"),
    ],
)
def test_bad_input_is_refused_with_both_shapes(recordings, poses, source, message):
    with pytest.raises(ValueError, match=message):
        calibrate_array(recordings, poses, source, SHAPE)


@pytest.mark.filterwarnings("ignore:.*grating lobes")
def test_the_measured_router(real_data):
    rows = np.genfromtxt(real_data / "array_factor_planar.csv", delimiter=",", skip_header=1)
    rows = rows[~np.isnan(rows).any(axis=1) & (np.abs(rows[:, 0]) <= 45)]
    samples = (rows[:, 1::2] + 1j * rows[:, 2::2])[
        :, [1, 2, 7, 4, 13, 15, 9, 16, 17, 23, 21, 31, 27, 26]
    ]
    array, used = {"array_shape": (7, 2), "spacing": 0.52}, np.arange(len(rows)) % 10 == 0
    poses = rows[used, :1] * [1, 0]
    known = calibrate_array(samples[used], poses, [0, 1, 0], **array)
    with pytest.warns(UserWarning, match="cannot settle .*elevation"):
        unknown = calibrate_array(samples[used], poses, **array)
    for gains, rms_deg in ((None, 17.6), (known.gains, 0.49), (unknown.gains, 2.8)):
        found = [
            estimate_direction(each, method="ml", calibration=gains, **array)
            for each in samples[~used]
        ]
        errors_deg = [each.azimuth_deg for each in found] - rows[~used, 0]
        assert np.sqrt(np.mean(errors_deg**2)) == pytest.approx(rms_deg, rel=0.03)
        assert {each.resolved for each in found} == {gains is not None}
