import numpy as np
import pytest

from rotdoa_gym import crlb_deg, estimate_direction
from tests.support import direction, response, snapshots_of, steering, wave

both_methods = pytest.mark.parametrize("method", ["root-music", "ML"])


@both_methods
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
@pytest.mark.parametrize(
    ("theta", "phi", "shape"),
    [(0.01, 10, (7, 7)), (40, -120, (4, 9)), (90, 45, (7, 7)), (70, 170, (2, 2))],
)
def test_one_noise_free_snapshot_at_any_scale_is_exact(method, scale, theta, phi, shape):
    estimate = estimate_direction(scale * response(theta, phi, shape), shape, method=method)
    assert estimate.resolved
    assert (estimate.theta_deg, estimate.phi_deg) == pytest.approx((theta, phi), abs=1e-4)
    np.testing.assert_allclose(estimate.direction, direction(theta, phi), atol=1e-6)


@both_methods
def test_both_estimators_reach_the_bound(method):
    generator, trials = np.random.default_rng(0), 800
    signal = np.sqrt(10 * np.cos(np.radians(30)) ** 4) * response(30, 45)
    thetas = [
        estimate_direction(snapshots_of(signal, 16, generator), method=method).theta_deg
        for _ in range(trials)
    ]
    rmse = np.sqrt(np.mean((np.array(thetas) - 30) ** 2))
    assert rmse == pytest.approx(crlb_deg(30, 45, 0, snapshots=16)[0], rel=4 / np.sqrt(2 * trials))


@both_methods
@pytest.mark.parametrize("count", [1, 10, 200])
@pytest.mark.filterwarnings("ignore:The recording is all zeros")
def test_noise_and_zeros_are_unresolved_and_a_source_is_not(method, count):
    generator = np.random.default_rng(0)
    noises = [1e3 * snapshots_of(np.zeros(49), count, generator) for _ in range(100)]
    assert not any(
        estimate_direction(each, method=method).resolved
        for each in [*noises, np.zeros((49, count))]
    )
    assert estimate_direction(
        snapshots_of(3 * response(30, 45) / count**0.25, count, generator), method=method
    ).resolved


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.ones((512, 49)), r"shape \(49, K\).*not \(512, 49\). Transpose"),
        (np.ones((7, 7, 5)), r"shape \(49, K\)"),
        (np.ones((49, 0)), r"shape \(49, K\)"),
        (np.full((49, 3), np.nan), "finite"),
    ],
)
def test_bad_samples_are_refused(samples, message):
    with pytest.raises(ValueError, match=message):
        estimate_direction(samples)


@both_methods
def test_wide_spacing_warns_and_works(method):
    with pytest.warns(UserWarning, match="grating lobes"):
        estimate = estimate_direction(response(20, 45, spacing=0.9), spacing=0.9, method=method)
    assert estimate.theta_deg == pytest.approx(20)


TURNS = np.arange(12) * np.pi / 6
RING = 0.8 * np.column_stack([np.cos(TURNS), np.sin(TURNS)])
CLOUD = np.random.default_rng(1).uniform(-1, 1, (16, 3))


@pytest.mark.parametrize(
    ("positions", "azimuth_deg", "elevation_deg"),
    [(RING, -40, 25), (np.c_[RING, np.zeros(12)], 130, 35), (CLOUD, -150, -60)],
    ids=["upright ring", "level ring", "cloud"],
)
def test_any_geometry_gives_the_azimuth_and_elevation(positions, azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    towards = np.cos(elevation) * np.array([np.sin(azimuth), np.cos(azimuth), np.tan(elevation)])
    estimate = estimate_direction(wave(positions, towards), positions=positions, method="ml")
    assert (estimate.azimuth_deg, estimate.elevation_deg, estimate.fit) == pytest.approx(
        (azimuth_deg, elevation_deg, 1), abs=1e-5
    )
    assert (estimate.resolved, estimate.line_angle_deg) == (True, None)
    with pytest.raises(ValueError, match='use method="ml"'):
        estimate_direction(wave(positions, towards), positions=positions)


@both_methods
def test_a_grid_in_any_order_and_with_two_spacings_is_a_grid(method):
    positions = (
        np.random.default_rng(0).permutation(np.mgrid[:5, :3].reshape(2, -1).T) * [0.5, 0.3] + 7
    )
    estimate = estimate_direction(
        wave(positions, direction(40, 60)), positions=positions, method=method
    )
    np.testing.assert_allclose(estimate.direction, direction(40, 60), atol=1e-6)


@both_methods
@pytest.mark.parametrize(
    ("shape", "axis", "unknown"), [((8, 1), 0, "elevation_deg"), ((1, 8), 2, "azimuth_deg")]
)
def test_a_line_gives_its_one_angle_and_says_so(method, shape, axis, unknown):
    estimate = estimate_direction(response(40, 210, shape), shape, method=method)
    assert estimate.line_angle_deg == pytest.approx(
        np.degrees(np.arcsin(direction(40, 210)[axis])), abs=1e-4
    )
    assert np.isnan(getattr(estimate, unknown))


@both_methods
def test_gains_undo_an_arrays_errors_and_a_covariance_stands_for_its_snapshots(method):
    generator = np.random.default_rng(0)
    gains = generator.uniform(0.5, 2, 49) * np.exp(2j * np.pi * generator.random(49))
    samples = snapshots_of(gains * response(30, 45), 200, generator)
    estimate = estimate_direction(samples, method=method, calibration=1e9 * gains)
    assert (estimate.theta_deg, estimate.resolved) == (pytest.approx(30, abs=0.3), True)
    covariance = samples @ samples.conj().T / 200
    again = estimate_direction(200, method=method, calibration=gains, covariance=covariance)
    assert [*again.direction, again.fit] == pytest.approx([*estimate.direction, estimate.fit])
    with pytest.warns(UserWarning, match="covariance=R"):
        estimate_direction(covariance)


@both_methods
@pytest.mark.parametrize(("snr_db", "count"), [(-15, 512), (10, 512), (10, 4), (20, 1)])
def test_resolved_means_that_one_plane_wave_explains_the_signal(method, snr_db, count):
    generator, snake = np.random.default_rng(0), np.arange(49).reshape(7, 7)
    snake[1::2] = snake[1::2, ::-1]
    resolved = []
    for _ in range(100):
        signal = 10 ** (snr_db / 20) * response(
            generator.uniform(20, 60), generator.uniform(-60, 60)
        )
        clean = snapshots_of(signal, count, generator)
        spoiled = clean * np.exp(2j * np.pi * generator.random((49, 1))), clean[snake.ravel()]
        resolved.append(
            [estimate_direction(each, method=method).resolved for each in (clean, *spoiled)]
        )
    clean_share, *spoiled_shares = np.mean(resolved, axis=0)
    assert (clean_share > 0.99, max(spoiled_shares) < 0.05) == (True, True)


def test_fit_is_the_stronger_of_two_sources_share():
    generator = np.random.default_rng(0)
    samples = snapshots_of(steering(0, 0), 4000, generator) + snapshots_of(
        0.5 * steering(4 / 7, 0), 4000, generator
    )
    assert estimate_direction(samples, method="ml").fit == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"positions": RING, "method": "ml"},
            r"\(12, K\).*positions of shape \(12, 2\), not \(49, 3\)",
        ),
        ({"positions": RING.T}, r"positions must have shape .*not \(2, 12\)"),
        ({"positions": 1000 * RING}, "Divide lengths by the wavelength"),
        ({"calibration": np.ones(12)}, r"\(49,\).*not \(12,\)"),
        ({"calibration": np.zeros(49)}, "calibration is all zeros"),
        ({"calibration": np.eye(49)[3]}, "too few live channels"),
        ({"calibration": np.full(49, np.nan)}, "calibration must be finite"),
        ({"covariance": np.eye(49)}, "count of snapshots"),
        ({"snapshots": 9, "covariance": np.eye(12)}, r"\(49, 49\).*not \(12, 12\)"),
        ({"snapshots": 9, "covariance": np.tri(49)}, "not Hermitian"),
        ({"snapshots": 9, "covariance": -np.eye(49)}, "negative eigenvalue"),
    ],
)
def test_arguments_that_disagree_are_refused(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        estimate_direction(**{"snapshots": np.ones((49, 3))} | arguments)


@pytest.mark.parametrize(
    ("spacing", "aliases"), [(0.5, False), (0.57, False), (0.6, True), (2, True)]
)
def test_positions_that_alias_get_a_warning(recwarn, spacing, aliases):
    # A triangular lattice first aliases at 1/√3 of a wavelength.
    positions = spacing * np.mgrid[:3, :3].reshape(2, -1).T @ [[1, 0], [0.5, 0.75**0.5]]
    estimate = estimate_direction(
        wave(positions, direction(5, 30)), positions=positions, method="ml"
    )
    assert any("alias" in str(each.message) for each in recwarn) == aliases
    assert estimate.theta_deg == pytest.approx(5, abs=1e-4)
