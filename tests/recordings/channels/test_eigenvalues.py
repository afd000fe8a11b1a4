import numpy as np

from rotdoa_gym.recordings.channels.eigenvalues import noise_edge, stands_out
from tests.support import snapshots_of


def falling_eigenvalues(response, snapshots):
    samples = snapshots_of(response, snapshots, np.random.default_rng(0))
    return np.linalg.eigvalsh(samples @ samples.conj().T / snapshots)[::-1]


def test_noise_fills_the_space_between_the_two_edges():
    values = falling_eigenvalues(np.zeros(200), 800)
    # Tracy and Widom's fluctuations are of the order of L^(−2/3), which is 3% here.
    edges = [noise_edge(200, 800), noise_edge(200, 800, widths=-1)]
    np.testing.assert_allclose(values[[0, -1]], edges, rtol=0.09)
    assert noise_edge(200, 100, widths=-1) == 0


def test_a_source_stands_out_and_the_noise_after_it_does_not():
    values, edge = falling_eigenvalues(np.full(50, 0.2), 800), noise_edge(50, 800)
    assert [stands_out(values, index, edge, 1.1) for index in (0, 1)] == [True, False]
