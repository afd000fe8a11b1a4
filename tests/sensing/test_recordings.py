import numpy as np
import pytest

from rotdoa_gym import crlb_deg, estimate_direction
from tests.support import direction, snapshots_of, steering

both_methods = pytest.mark.parametrize("method", ["root-music", "ML"])


def response(theta_deg, phi_deg, shape=(7, 7), spacing=0.5):
    return steering(*direction(theta_deg, phi_deg)[::2], shape, spacing)


@pytest.mark.parametrize(
    ("shape", "known", "expected"),
    [
        ((7, 7), True, (0.034478, 0.061047)),
        ((5, 7), True, (0.049433, 0.088154)),
        ((7, 7), False, (0.035245, 0.061047)),
        ((5, 7), False, (0.051075, 0.088465)),
    ],
)
def test_the_bounds_have_the_independently_computed_values(shape, known, expected):
    assert crlb_deg(30, 45, -5, array_shape=shape, amplitude_known=known) == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(
    ("theta", "phi", "shape", "spacing", "p"),
    [(85, 45, (7, 7), 0.5, 2), (20, -130, (4, 9), 0.3, 1.5)],
)
def test_the_bounds_invert_a_numerical_fisher_matrix(theta, phi, shape, spacing, p, known):
    def mean(theta, phi, amplitude, phase):
        gain = 2 * (2 * p + 1) * np.cos(np.radians(theta)) ** (2 * p)
        return (
            amplitude
            * np.exp(1j * phase)
            * np.sqrt(10**0.3 * gain)
            * response(theta, phi, shape, spacing)
        )

    point, steps = np.array([theta, phi, 1, 0.3]), 1e-5 * np.eye(4)[: 2 if known else 4]
    slopes = np.array([(mean(*point + step) - mean(*point - step)) / 2e-5 for step in steps])
    expected = np.sqrt(np.linalg.inv(2 * 100 * (slopes.conj() @ slopes.T).real).diagonal()[:2])
    options = {"array_shape": shape, "spacing": spacing, "directivity": p, "snapshots": 100}
    assert crlb_deg(theta, phi, 3, amplitude_known=known, **options) == pytest.approx(
        expected, rel=1e-6
    )


def test_the_bounds_are_infinite_where_nothing_is_measured():
    assert crlb_deg(120, 0, 0) == (np.inf, np.inf)
    assert crlb_deg(0, 0, 0)[1] == np.inf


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
def test_noise_and_zeros_are_unresolved_and_a_source_is_not(method, count):
    generator = np.random.default_rng(0)
    noises = [1e3 * snapshots_of(np.zeros(49), count, generator) for _ in range(100)]
    assert not any(
        estimate_direction(each, method=method).resolved
        for each in [*noises, np.zeros((49, count))]
    )
    assert estimate_direction(
        snapshots_of(2 * response(30, 45) / count**0.25, count, generator), method=method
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
