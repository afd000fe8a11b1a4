import numpy as np
import pytest
from scipy import stats

from rotdoa_gym.compiled import arithmetic, gram, horner, inverse, streams
from rotdoa_gym.compiled.jit import kernel
from tests.support import P_VALUE, lower, new_stream

fill_parts, add_gram = kernel(streams.fill_noise_parts), kernel(gram.add_gram)


def test_rough_asinh_has_nine_digits():
    values, rough = (
        np.outer([1, -1], np.logspace(-30, 30, 1000)).ravel(),
        kernel(arithmetic.fast_asinh),
    )
    np.testing.assert_allclose([rough(x) for x in values], np.arcsinh(values), rtol=1e-9)


def test_the_stream_is_numpys_sfc64():
    stream, next_word = new_stream(), kernel(streams.next_word)
    assert [next_word(stream) for _ in range(100)] == np.random.SFC64(0).random_raw(100).tolist()


def test_normal_draws_are_normal_into_the_tails():
    draws = np.zeros(10_000_000)
    fill_parts(new_stream(), draws, 0, len(draws))
    draws *= np.sqrt(2)
    edges = np.r_[-np.inf, -4.4, np.linspace(-4, 4, 161), 4.4, np.inf]
    expected = np.diff(stats.norm.cdf(edges)) * len(draws)
    assert stats.chisquare(np.histogram(draws, edges)[0], expected).pvalue > P_VALUE
    assert abs(np.mean(draws[1:] * draws[:-1])) < 4 / np.sqrt(len(draws))


def test_noise_drawn_in_bulk_is_the_noise_drawn_one_by_one():
    draws, stream, normal = np.zeros(50_000), new_stream(), kernel(streams.normal)
    fill_parts(new_stream(), draws, 0, len(draws))
    np.testing.assert_allclose(draws * np.sqrt(2), [normal(stream) for _ in draws], rtol=1e-15)


@pytest.mark.parametrize("shape", [1.0, 3.0, 511.0])
def test_gamma_draws_are_gamma(shape):
    stream, gamma = new_stream(), kernel(streams.gamma)
    assert (
        stats.kstest([gamma(stream, shape) for _ in range(50_000)], stats.gamma(shape).cdf).pvalue
        > P_VALUE
    )


@pytest.mark.parametrize(
    ("size", "width", "reach"), [(49, 50, 2), (4, 5, 2), (35, 9, 2), (49, 17, 17), (13, 14, 2)]
)
def test_the_gram_kernel_is_a_matrix_product(size, width, reach):
    generator = np.random.default_rng(0)
    matrix = np.tril(generator.normal(size=(size, width, 2)) @ [1, 1j], reach - 1)
    factor = gram.new_factor(size, width)
    covariance = generator.normal(size=gram.covariance_shape(size))
    factor[:, :width, :size] = matrix.real.T, matrix.imag.T
    expected = 0.5 * lower(covariance, size) + np.tril(matrix @ matrix.conj().T)
    add_gram(covariance, 0.5, factor, width, reach)
    np.testing.assert_allclose(lower(covariance, size), expected, atol=1e-12)


@pytest.mark.parametrize("size", [10, 12, 35, 49, 64])
def test_the_inverse_kernel_inverts_whatever_its_working_space_held(size):
    generator, invert = np.random.default_rng(0), kernel(inverse.invert)
    covariance, work, result = np.zeros((3, *gram.covariance_shape(size)))
    for power in (1e8, 1):
        samples = generator.normal(size=(size, 2 * size, 2)) @ [1, 1j]
        samples += np.sqrt(power) * np.outer(samples[:, 0], samples[0])
        matrix = samples @ samples.conj().T
        covariance[:, :size, :size] = np.tril(matrix.real), np.tril(matrix.imag)
        invert(covariance, size, 0.5, work, result)
        expected = np.tril(np.linalg.inv(matrix + 0.5 * np.eye(size)))
        np.testing.assert_allclose(lower(result, size), expected, atol=1e-14 * power)


@pytest.mark.parametrize("shape", [(1, 3), (4, 7), (7, 13)])
def test_horners_rule_gives_each_rows_value_and_derivatives(shape):
    coefficients, point = np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j], 0.6 - 0.8j
    first_row = (shape[0] - 1) // horner.HORNER_ROWS * horner.HORNER_ROWS
    rows = np.minimum(first_row + np.arange(horner.HORNER_ROWS), shape[0] - 1)
    polynomials = map(np.polynomial.Polynomial, coefficients[rows])
    expected = [[p(point), p.deriv()(point), p.deriv(2)(point) / 2] for p in polynomials]
    for evaluate in (horner.horner, kernel(_horner)):
        np.testing.assert_allclose(evaluate(coefficients, first_row, point), expected, atol=1e-12)


def _horner(coefficients, first_row, point):
    return horner.horner(coefficients, first_row, point)


def test_planes_begin_at_a_cache_line():
    assert {gram.aligned_zeros((2, rows, 8)).ctypes.data % 64 for rows in range(1, 30)} == {0}
