import numpy as np
import pytest
from scipy import stats

from rotdoa_gym.compiled import gram
from rotdoa_gym.compiled.jit import kernel
from rotdoa_gym.physics import dwell
from tests.support import P_VALUE, lower, new_stream, snapshots_of, steering

SAMPLERS = {
    "wishart": kernel(dwell.add_wishart_dwell),
    "snapshots": kernel(dwell.add_snapshot_dwell),
}


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("count", [1, 5, 12, 13, 64])
def test_each_sampler_has_the_law_of_plain_snapshots(sampler, count):
    response, trials = 0.6 * steering(0.3, -0.5, (4, 3)), 3000
    stream, generator = new_stream(count), np.random.default_rng(count)
    covariance, factor = np.zeros(gram.covariance_shape(12)), gram.new_factor(12)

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
