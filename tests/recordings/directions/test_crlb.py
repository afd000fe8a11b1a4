import numpy as np
import pytest

from rotdoa_gym import crlb_deg
from tests.support import direction, response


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


def test_any_array_matches_a_numerical_fisher_matrix():
    positions = np.random.default_rng(0).uniform(-0.6, 0.6, (6, 3))

    def signal(theta_deg, phi_deg, real, imaginary):
        return (real + 1j * imaginary) * np.exp(
            2j * np.pi * positions @ direction(theta_deg, phi_deg)
        )

    at, step = np.array([130, 40, 10**0.15, 0]), 1e-5
    slopes = np.array([signal(*at + each) - signal(*at - each) for each in step * np.eye(4)])
    fisher = 2 * 100 * (slopes.conj() @ slopes.T).real / (2 * step) ** 2
    expected = np.sqrt(np.linalg.inv(fisher).diagonal()[:2])
    found = crlb_deg(130, 40, 3, positions=positions, element="isotropic", snapshots=100)
    assert found == pytest.approx(expected, rel=1e-6)


def test_a_line_has_the_textbooks_bound_and_an_isotropic_element_has_no_gain():
    expected = np.sqrt(6 / (512 * 8 * 63)) / (np.pi * np.cos(np.radians(30)))
    found = crlb_deg(30, 0, 0, array_shape=(8, 1), element="isotropic")
    assert found == pytest.approx((np.degrees(expected), np.inf))
    halved = crlb_deg(30, 0, 0, array_shape=(8, 1), directivity=0)[0]
    assert halved == pytest.approx(found[0] / np.sqrt(2))
