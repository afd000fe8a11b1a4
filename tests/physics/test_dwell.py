import numpy as np
import pytest
from scipy import stats

from rotdoa_gym.compiled import gram
from rotdoa_gym.compiled.jit import kernel
from rotdoa_gym.physics import dwell
from rotdoa_gym.physics.snapshot_dwell import add_snapshot_dwell
from tests.support import P_VALUE, lower, new_stream, snapshots_of, snapshots_of_sources, steering

SAMPLERS = {
    "wishart": kernel(dwell.add_wishart_dwell),
    "snapshots": lambda covariance, kept, response, *rest: add_snapshot_dwell(
        covariance, kept, response[None], *rest
    ),
}


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("count", [1, 5, 12, 13, 64])
def test_each_sampler_has_the_law_of_plain_snapshots(sampler, count):
    response, trials = 0.6 * steering(0.3, -0.5, (4, 3)), 3000
    stream, generator = new_stream(count), np.random.default_rng(count)
    covariance, factor = np.zeros(gram.covariance_shape(12)), gram.new_factor(12, 13)

    def features(matrix):
        values = np.linalg.eigvalsh(matrix, "L")[::-1]
        beam = response.conj() @ (np.tril(matrix, -1) @ response)
        entries = matrix[0, 0].real, matrix[11, 11].real, matrix[11, 10].imag, matrix[7, 2].real
        return values[0], values[min(count, 12) - 1], values.sum(), beam.real, beam.imag, *entries

    ours, plain = [], []
    for _ in range(trials):
        SAMPLERS[sampler](covariance, 0.0, response, count, stream, factor)
        samples = snapshots_of(response, count, generator)
        ours.append(features(lower(covariance, 12)))
        plain.append(features(samples @ samples.conj().T))
    assert stats.ks_2samp(ours, plain).pvalue.min() > P_VALUE


@pytest.mark.parametrize(
    "draw",
    [kernel(dwell.draw_wishart_sources), lambda out, *rest: add_snapshot_dwell(out, 0.0, *rest)],
    ids=SAMPLERS,
)
def test_each_sampler_of_several_sources_has_the_law_of_plain_snapshots(draw):
    waves = [steering(*u, (4, 3)) for u in ((0.3, -0.5), (0, 0), (0.2, -0.3), (-0.6, 0.1))]
    responses, count = np.array([[3], [0], [0.7], [30]]) * waves, 24
    stream, generator = new_stream(), np.random.default_rng(0)
    covariance, factor = np.zeros(gram.covariance_shape(12)), gram.new_factor(12, 16)
    # These see each source's symbols, and the products of two sources'.
    unmix = np.linalg.pinv(np.transpose(waves))

    def features(triangle):
        matrix = triangle + np.tril(triangle, -1).conj().T
        unmixed = unmix @ matrix @ unmix.conj().T
        return *np.linalg.eigvalsh(matrix), *unmixed.real[np.tril_indices(4)], unmixed[3, 0].imag

    ours, plain = [], []
    for _ in range(3000):
        draw(covariance, responses, count, stream, factor)
        samples = snapshots_of_sources(responses, count, generator)
        ours.append(features(lower(covariance, 12)))
        plain.append(features(np.tril(samples @ samples.conj().T)))
    assert stats.ks_2samp(ours, plain).pvalue.min() > P_VALUE
