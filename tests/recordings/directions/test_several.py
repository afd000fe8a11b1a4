import numpy as np
import pytest

from rotdoa_gym import estimate_directions
from tests.support import FOUR_SOURCES, four_responses, snapshots_of_sources, steering

COSINES, _, BOUNDS = map(np.array, zip(*FOUR_SOURCES, strict=True))


def cosines_of(estimates):
    return np.array([each.direction[::2] for each in estimates])


@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_four_sources_over_60_db_come_strongest_first_at_any_scale(scale):
    samples = scale * snapshots_of_sources(four_responses(), 512, np.random.default_rng(0))
    found = estimate_directions(samples)
    assert (np.linalg.norm(cosines_of(found) - COSINES, axis=1) < 3 * BOUNDS).all()
    assert all(each.resolved for each in found)
    assert len(estimate_directions(samples, max_sources=2)) == 2


def test_sidelobes_are_no_sources_in_a_long_or_noiseless_recording():
    responses = four_responses()
    for noise in (np.eye(49), 0):
        found = estimate_directions(10**6, covariance=responses.T @ responses.conj() + noise)
        np.testing.assert_allclose(cosines_of(found), COSINES, atol=1e-3)


@pytest.mark.parametrize("shape", [(7, 7), (4, 1)])
def test_noise_holds_no_source(shape):
    generator, nobody = np.random.default_rng(0), np.zeros((0, np.prod(shape)))
    assert not any(
        estimate_directions(snapshots_of_sources(nobody, 100, generator), shape) for _ in range(30)
    )


def test_an_uncalibrated_circle_is_resolved_only_with_its_gains():
    generator, turns = np.random.default_rng(0), np.arange(12) * np.pi / 6
    positions = 0.9 * np.column_stack([np.cos(turns), np.sin(turns)])
    gains = np.exp(2j * np.pi * generator.random(12))
    waves = [[3], [1.5]] * np.exp(2j * np.pi * COSINES[2:] @ positions.T)
    samples = snapshots_of_sources(gains * waves, 300, generator)
    found = estimate_directions(samples, positions=positions, calibration=gains)
    np.testing.assert_allclose(cosines_of(found), COSINES[2:], atol=0.01)
    assert found[0].resolved
    assert not any(each.resolved for each in estimate_directions(samples, positions=positions))


def test_a_line_gives_one_angle_for_each_source():
    responses = np.array([[10], [5]]) * [steering(u, 0, (4, 1)) for u in (-0.5, 0.3)]
    found = estimate_directions(
        snapshots_of_sources(responses, 200, np.random.default_rng(0)), (4, 1)
    )
    assert [each.line_angle_deg for each in found] == pytest.approx([-30, 17.46], abs=0.5)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.ones((200, 49)), "Transpose"),
        (np.zeros((49, 9)), "all zeros"),
        (np.full((49, 9), np.nan), "snapshots.*finite"),
        (np.outer(np.eye(49)[5], np.exp(1j * np.arange(99))), "too few live channels"),
    ],
)
def test_bad_input_is_named(samples, message):
    with pytest.raises(ValueError, match=message):
        estimate_directions(samples)
