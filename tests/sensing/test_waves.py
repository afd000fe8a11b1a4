"""The compiled fit of several waves, against the NumPy one."""

import numpy as np
import pytest

from rotdoa_gym.compiled.records import new_record
from rotdoa_gym.compiled.sweep import sweep
from rotdoa_gym.recordings.directions.array import check_geometry
from rotdoa_gym.recordings.directions.wave_fit import WaveFitter
from rotdoa_gym.sensing import wave_search
from tests.radios import gaussian
from tests.support import steering

COSINES = np.array([[0.1, 0.3], [0.1, 0.12], [-0.55, 0.25], [0.5, -0.45]])
AMPLITUDES = np.array([1, -0.6 + 0.3j, 0.2j, 0.03])
SHAPES = pytest.mark.parametrize("shape", [(7, 7), (6, 9)])


def signal_of(shape, noise, generator, waves=4):
    clean = AMPLITUDES[:waves] @ [steering(*each, shape) for each in COSINES[:waves]]
    return clean + np.sqrt(noise) * gaussian(generator, len(clean))


def fitted(signal, shape, noise):
    workspace = wave_search.new_search_workspace(*shape, np.pi)
    workspace.model.signal[:] = signal.reshape(shape[::-1])
    fit = new_record(wave_search.WaveFit)
    fit.count, fit.waves[0].phases = 1, np.pi * COSINES[0] + 0.05
    wave_search.refit(fit, workspace)
    wave_search.add_waves(fit, 8, noise, workspace)
    return fit.waves[np.argsort(-np.abs(fit.waves["amplitude"][: fit.count]))]


def test_a_sweep_gives_the_inverse_and_the_schur_complement():
    root = np.random.default_rng(0).normal(size=(5, 9))
    matrix = root @ root.T
    inverse, side = np.linalg.inv(matrix[:2, :2]), matrix[:2, 2:]
    expected = np.block(
        [[inverse, inverse @ side], [-side.T @ inverse, matrix[2:, 2:] - side.T @ inverse @ side]]
    )
    sweep(matrix, 2, 5, 5, least_pivot=0.0)
    np.testing.assert_allclose(matrix, expected)


@SHAPES
def test_it_finds_the_waves_that_numpy_finds(shape):
    signal = signal_of(shape, 1e-4, np.random.default_rng(0))
    waves, fitter = (
        fitted(signal, shape, 1e-4),
        WaveFitter(check_geometry(shape, 0.5, None), np.ones(1)),
    )
    *_, plain = fitter.growing(signal[:, None], 4)
    plain = fitter.refined(signal[:, None], plain.directions)
    order = np.argsort(-np.abs(plain.amplitudes[:, 0]))
    sigmas = np.sqrt(1e-4 * waves["phase_variances"])
    assert (np.abs(waves["phases"] - np.pi * plain.directions[order, ::2]) < 0.2 * sigmas).all()
    np.testing.assert_allclose(waves["amplitude"], plain.amplitudes[order, 0], atol=5e-3)


@SHAPES
def test_its_variances_are_the_cramer_rao_bound(shape):
    def model(unknowns):
        phases, parts = unknowns[:8].reshape(4, 2), unknowns[8:].reshape(4, 2)
        return parts @ [1, 1j] @ [steering(*each / np.pi, shape) for each in phases]

    truth = np.r_[np.pi * COSINES.ravel(), AMPLITUDES.view(float)]
    slopes = (
        np.array([model(truth + step) - model(truth - step) for step in 1e-6 * np.eye(16)]) / 2e-6
    )
    bounds = np.linalg.inv(2 * (slopes.conj() @ slopes.T).real).diagonal()[:8]
    waves = fitted(signal_of(shape, 1e-10, np.random.default_rng(0)), shape, 1e-10)
    np.testing.assert_allclose(waves["phase_variances"].ravel(), bounds, rtol=1e-2)


def test_the_misfit_of_a_faulty_array_is_seldom_taken_for_a_wave():
    generator, counts = np.random.default_rng(0), []
    for _ in range(12):
        errors = np.exp(1j * np.radians(5) * generator.normal(size=49))
        counts.append(len(fitted(errors * signal_of((7, 7), 1e-8, generator, 1), (7, 7), 1e-8)))
    assert counts.count(1) >= 10
