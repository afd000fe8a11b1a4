"""The NumPy physics: against closed forms, independent values, and the kernels."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

from rotdoa_gym import LaneGenerators, crlb_deg, model
from tests.support import P_VALUE, direction, python, write_pattern

GRID = 0.5 * np.array([(x, 0, z) for z in range(-3, 4) for x in range(-3, 4)])
NORTH = [[0, 1, 0]]
FAINT = 10 ** (-5 / 20)


def line(elements):
    return np.outer(np.arange(elements) - (elements - 1) / 2, [0.5, 0, 0])


def bounds(respond, parameters, snapshots):
    return np.sqrt(np.linalg.inv(model.fisher(respond, parameters, snapshots)).diagonal())


def on_grid(angles_deg):
    return FAINT * model.responses(GRID, model.direction(*angles_deg)[None], NORTH)


def test_angles_are_azimuth_and_elevation_and_a_rotation_is_rz_then_rx():
    np.testing.assert_allclose(model.direction([90, 0, 0], [0, 0, 90]), np.eye(3), atol=1e-15)
    np.testing.assert_allclose(model.direction(359, 10), model.direction(-1, 10))
    poses = np.random.default_rng(0).uniform(-200, 200, (5, 2))
    expected = Rotation.from_euler("ZX", poses, degrees=True).as_matrix()
    np.testing.assert_allclose(model.rotation(*poses.T), expected, atol=1e-15)
    np.testing.assert_allclose(model.rotation(-30, 20)[..., 1], model.direction(30, 20))


def test_a_response_is_the_closed_form():
    u = direction(50, 20)
    along_x, along_z = (np.exp(1j * np.pi * np.arange(-3, 4) * each) for each in u[::2])
    expected = np.sqrt(14) * u[1] ** 3 * np.kron(along_z, along_x)
    np.testing.assert_allclose(model.responses(GRID, [u], NORTH, directivity=3)[0], expected)


def test_a_near_source_is_seen_from_each_elements_own_place():
    source = 3 * direction(40, 70)
    offsets = source - GRID
    distances = np.linalg.norm(offsets, axis=1)
    gains = 10 * (offsets[:, 1] / distances) ** 4
    expected = np.sqrt(gains) * 3 / distances * np.exp(-2j * np.pi * (distances - 3))
    np.testing.assert_allclose(model.responses(GRID, [source / 3], NORTH, ranges=[3])[0], expected)
    far, plane = (model.responses(GRID, [source / 3], NORTH, ranges=r) for r in ([1e13], None))
    np.testing.assert_allclose(far, plane)


def test_the_bounds_and_rates_have_the_independently_computed_values():
    assert bounds(on_grid, [0, 0], 30 * 512) == pytest.approx([0.0041796] * 2, rel=1e-4)
    assert np.log2(1 + model.sinr(on_grid([0, 0]))) == pytest.approx([7.2850], abs=1e-4)
    assert bounds(on_grid, [60, 0], 30 * 512) == pytest.approx([0.033437, 0.016718], rel=1e-4)
    two = FAINT * model.responses(GRID, model.direction([0, 8], 0), NORTH)
    assert 10 * np.log10(model.sinr(two)) == pytest.approx([19.458, 19.288], abs=1e-3)
    assert 10 * np.log10(model.sinr(two, two)) == pytest.approx([3.736, 3.399], abs=1e-3)
    close = bounds(lambda at: model.responses(line(8), model.direction(at, 0)), [0, 5], 100)
    assert close == pytest.approx([0.71782, 0.72056], rel=1e-4)

    def near(at):
        return model.responses(line(64), model.direction(at[:1], 0), ranges=at[1:])

    assert bounds(near, [30, 100], 100) == pytest.approx([0.010558, 0.49245], rel=1e-4)


def test_two_groups_at_a_lines_ends_have_the_published_variance():
    def variance(x):
        places = np.outer(x, [1, 0, 0])
        return bounds(lambda at: model.responses(places, model.direction(at, 0)), [20], 1)[0] ** 2

    groups = variance(np.r_[0:4:0.5, 6.5:10.5:0.5])
    gains = 1 - groups / variance(np.r_[0:8:0.5]), 1 - groups / variance(np.linspace(0, 10, 16))
    assert gains == pytest.approx((0.553, 0.205), abs=5e-4)


@pytest.mark.parametrize("angles_deg", [(30, 45), (80, -130)])
def test_the_bound_is_that_of_crlb_deg(angles_deg):
    found = bounds(
        lambda at: FAINT * model.responses(GRID, [direction(*at)], NORTH), angles_deg, 512
    )
    assert found == pytest.approx(crlb_deg(*angles_deg, -5), rel=1e-6)


def lopsided(directions):
    return 5 + 6 * directions[:, 0] - 4 * directions[:, 2] + 3 * directions[:, 1]


@pytest.mark.parametrize("element", ["cosine", "3gpp", "file", lopsided])
def test_the_responses_are_the_kernels_on_a_turned_array(element, tmp_path):
    if element == "file":
        cuts = (lambda a: min((a - 20) ** 2 / 300, 25), lambda a: min((a - 8) ** 2 / 90, 25))
        element = write_pattern(tmp_path / "panel.msi", *cuts)
    dwells = []

    def sampler(dwell):
        dwells.append(dwell)
        return np.ones((49, dwell.snapshots), complex)

    env = gym.make("RotDOA-v0", element=element, sampler=sampler, snr_db=0, probes=[(-40, 25)])
    env.reset(seed=0, options={"theta_deg": 50, "phi_deg": 60})
    env.step(9)
    turn = model.rotation(dwells[-1].alpha_deg, dwells[-1].beta_deg)
    found = model.responses(GRID @ turn.T, [dwells[-1].direction], [turn[:, 1]], element=element)
    # An environment samples a function every 0.5°.
    np.testing.assert_allclose(
        found, dwells[-1].responses, rtol=1e-4 if callable(element) else 1e-9
    )


def test_an_element_that_faces_up_has_its_x_axis_east_however_it_got_there():
    east = model.direction([90], 45)
    for up in ([0, 0, 1], model.direction(123, 90), model.rotation(77, 90)[:, 1]):
        gain = np.abs(model.responses([[0, 0, 0]], east, [up], element=lopsided)) ** 2
        assert 10 * np.log10(gain.item()) == pytest.approx(5 + 9 * np.sqrt(0.5))


def features(covariances):
    """Some figures of each covariance that between them depend on all of its law."""
    values = np.linalg.eigvalsh(covariances)
    entry, other = covariances[:, 0, 1], covariances[:, 3, 2]
    return values[:, -1], values[:, -2].round(9), entry.real, other.imag, covariances[:, 3, 3].real


@pytest.mark.parametrize(
    ("sources", "snapshots"), [(1, 1), (1, 30), (2, 2), (3, 2), (3, 5), (6, 40)]
)
def test_a_covariance_has_the_law_of_the_snapshots(sources, snapshots):
    rng, trials = np.random.default_rng(0), 6000
    responses = 2 * model.responses(line(4), model.direction(15 * np.arange(sources), 0))
    symbols = np.exp(2j * np.pi * rng.random((trials, sources, snapshots)))
    samples = responses.T @ symbols + rng.normal(size=(trials, 4, snapshots, 2)) @ [1, 1j] / 2**0.5
    made = samples @ samples.conj().swapaxes(1, 2) / snapshots
    drawn = model.covariance(np.tile(responses, (trials, 1, 1)), snapshots, rng)
    assert set(np.linalg.matrix_rank(drawn, 1e-9)) == {min(snapshots, 4)}
    for ours, theirs in zip(features(drawn), features(made), strict=True):
        assert stats.ks_2samp(ours, theirs).pvalue > P_VALUE


def test_a_covariance_has_the_law_of_the_kernels_dwell():
    scene = {"theta_deg": 30, "phi_deg": 20, "snr_db": -5, "snapshots": 6, "array_shape": (3, 3)}
    envs = gym.make_vec("RotDOA-v0", 4000, **scene)
    envs.reset(seed=0)
    places = np.insert(envs.settings.array.positions, 1, 0, axis=1)
    responses = FAINT * model.responses(places, np.tile(direction(30, 20), (4000, 1, 1)), NORTH)
    drawn = model.covariance(responses, 6, np.random.default_rng(1))
    for ours, theirs in zip(features(drawn), features(envs.covariance()), strict=True):
        assert stats.ks_2samp(ours, theirs).pvalue > P_VALUE


def test_each_lane_draws_its_covariance_from_its_own_stream():
    responses = model.responses(line(4), model.direction(np.arange(12).reshape(3, 2, 2), 0))
    lanes = LaneGenerators([np.random.default_rng(seed) for seed in range(3)])
    alone = [model.covariance(responses[n], 9, np.random.default_rng(n)) for n in range(3)]
    np.testing.assert_allclose(model.covariance(responses, 9, lanes), alone)
    assert model.covariance(responses[0, 0], 9, lanes).shape == (3, 4, 4)


def test_the_spectrum_of_one_wave_peaks_at_one_plus_its_array_gain():
    wave, candidates = np.split(model.responses(line(8), model.direction([0, 0, 30], 0)), [1])
    covariance = np.eye(8) + 3 * wave.T @ wave.conj()
    assert model.spectrum(covariance, [*5 * candidates, 0 * wave[0]]) == pytest.approx([25, 1, 0])


def test_leading_axes_broadcast():
    turns = model.rotation(np.arange(2)[:, None], np.arange(3))
    angles_deg = np.random.default_rng(0).uniform(0, 40, (2, 3, 2))

    def respond(at, turn=turns):
        towards = model.direction(at[..., :1], at[..., 1:])
        return model.responses(GRID @ turn.swapaxes(-1, -2), towards, turn[..., None, :, 1])

    alone = model.fisher(lambda at: respond(at, turns[1, 2]), angles_deg[1, 2], 8)
    np.testing.assert_allclose(model.fisher(respond, angles_deg, 8)[1, 2], alone, rtol=1e-6)
    assert model.sinr(respond(angles_deg)).shape == (2, 3, 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("directivity", [0, 2])
def test_a_source_that_no_element_hears_gives_zeros_and_spoils_no_other(directivity):
    def respond(at):
        return model.responses(GRID, model.direction(at, 0), NORTH, directivity=directivity)

    information = model.fisher(respond, [180, 20], 100)
    np.testing.assert_allclose(information, np.diag([0, model.fisher(respond, [20], 100).item()]))
    both = respond([180, 20])
    for ratios in (model.sinr(both), model.sinr(both, both)):
        np.testing.assert_allclose(ratios, [0, model.sinr(respond([20])).item()])
    assert not model.fisher(respond, [180], 100).any()
    assert np.isfinite(model.covariance(respond([180, 170]), 3, np.random.default_rng(0))).all()


ONE, RNG = np.ones((1, 4)), np.random.default_rng(0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: model.direction(np.nan, 0), "azimuth_deg must be finite"),
        (
            lambda: model.rotation([1, 2], [1, 2, 3]),
            r"alpha_deg has \(2,\) and beta_deg has \(3,\)",
        ),
        (lambda: model.responses(GRID[:, :2], NORTH), r"positions must have shape \(..., L, 3\)"),
        (lambda: model.responses(GRID, NORTH[0]), r"directions must have shape \(..., S, 3\)"),
        (lambda: model.responses(GRID, [[0, 2, 0]]), "directions must be unit vectors"),
        (lambda: model.responses(GRID, NORTH, [[0, 0, 0]]), "boresights must be unit vectors"),
        (lambda: model.responses(GRID, NORTH, NORTH * 2), "49 in positions and 2 in boresights"),
        (lambda: model.responses(GRID, NORTH, element="3gpp"), "element needs boresights"),
        (lambda: model.responses(GRID, NORTH, NORTH, element="3gp"), "Did you mean '3gpp'"),
        (lambda: model.responses(GRID, NORTH, NORTH, directivity=-1), "directivity must be"),
        (lambda: model.responses(GRID, NORTH, ranges=[0]), "ranges must be over 0"),
        (lambda: model.responses(GRID, NORTH, ranges=[1, 2]), "1 in directions and 2 in ranges"),
        (lambda: model.covariance(ONE[0], 5, RNG), r"responses must have shape \(..., S, L\)"),
        (lambda: model.covariance(ONE, 0, RNG), "snapshots must be"),
        (lambda: model.covariance(ONE, 5, 0), "rng must be"),
        (lambda: model.spectrum(ONE, ONE), r"covariance must have shape \(..., L, L\)"),
        (lambda: model.spectrum(np.eye(3), ONE), "3 in covariance and 4 in responses"),
        (lambda: model.fisher(lambda at: at, [1], 5), "respond's result must have shape"),
        (lambda: model.fisher(lambda at: ONE, 1, 5), "parameters must have shape"),
        (lambda: model.sinr(ONE, ONE.T), "1 in responses and 4 in combiners"),
        (lambda: model.sinr(np.nan * ONE), "responses must be finite"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_neither_it_nor_a_task_on_it_compiles_anything():
    code = (
        "import gymnasium as gym, rotdoa_gym; from numba.core import event\n"
        "with event.install_recorder('numba:compiler_lock') as seen:\n"
        "    rotdoa_gym.model.responses([[0, 0, 0]], [[0, 1, 0]], [[0, 1, 0]], element='3gpp')\n"
        "    gym.make('RotDOA-Elements-v0').reset()\n"
        "print(len(seen.buffer))"
    )
    assert python("-c", code).stdout == "0\n"
