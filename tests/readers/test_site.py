import io
import zipfile
from importlib.resources import files

import gymnasium as gym
import numpy as np
import pytest

from rotdoa_gym import model
from rotdoa_gym.evaluation import evaluate
from rotdoa_gym.readers.paths import COPY_ANGLE, COPY_GAIN, find_copies
from rotdoa_gym.readers.site import CITIES, check_site, load_site
from tests.support import small_site

pytestmark = pytest.mark.filterwarnings("error")


def read(value):
    return load_site(check_site("site", value))


def changed(key, index, value):
    site = small_site()
    site[key][index] = value
    return site


def test_the_direct_path_comes_first_with_an_amplitude_of_1():
    given, site = small_site(), read(small_site())
    towards_uav = given["position_m"] / np.linalg.norm(given["position_m"], axis=1, keepdims=True)
    np.testing.assert_allclose(site.directions[:, 0], towards_uav)
    np.testing.assert_allclose(
        site.amplitudes, given["gains"][:, [1, 0, 2, 3]] / given["gains"][:, 1:2]
    )


@pytest.mark.parametrize(
    "save",
    [
        np.savez,
        np.savez_compressed,
        lambda path, **site: np.savez(path, **{key.upper(): each for key, each in site.items()}),
        lambda path, **site: np.savez(path, **{k: np.asfortranarray(v) for k, v in site.items()}),
        lambda path, **site: np.savez(
            path, **site | {"gains": np.complex64(1e-30 * site["gains"])}
        ),
        lambda path, **site: np.savez(
            path, **site | {"directions": site["directions"].astype(">f4")}
        ),
        lambda path, **site: np.savez(path, **site, format_version=1, notes={"never": "unpickled"}),
    ],
)
def test_a_file_reads_as_its_arrays_do(save, tmp_path):
    save(tmp_path / "site.npz", **small_site())
    ours, theirs = read(tmp_path / "site.npz"), read(small_site())
    np.testing.assert_allclose(ours.directions, theirs.directions, atol=1e-6)
    np.testing.assert_allclose(ours.amplitudes, theirs.amplitudes, atol=1e-6)


def test_real_gains_lists_and_an_open_npz_are_read(tmp_path):
    site = small_site() | {"gains": [[-1, 4, 0, 0]] * 3}
    np.savez(tmp_path / "site.npz", **site)
    with np.load(tmp_path / "site.npz") as opened:
        assert read(opened) == read(site)
    np.testing.assert_equal(read(site).amplitudes, [[1, -0.25, 0, 0]] * 3)


@pytest.mark.parametrize(
    ("site", "message"),
    [
        ({"position_m": [], "gains": []}, "has no 'directions'.*It has: position_m, gains"),
        (small_site() | {"gains": np.ones(3)}, r"gains must have shape \(n, P\)"),
        (small_site() | {"position_m": np.ones((3, 2))}, r"position_m must have shape \(3, 3\)"),
        (
            small_site() | {"directions": np.ones((3, 3, 4))},
            r"directions must have shape \(3, 4, 3\)",
        ),
        (small_site() | {"gains": [[1], [1, 2], [1]]}, "gains has rows of unequal length"),
        (small_site() | {"directions": 1j * np.ones((3, 4, 3))}, "directions must be .* real"),
        (changed("gains", (2, 1), np.nan), "gains of link 2, path 1 .* NaN"),
        (changed("position_m", (1, 0), np.inf), "position_m of link 1 .* infinite"),
        (changed("position_m", 1, 0), "position_m of link 1 .* at the array"),
        (changed("directions", (1, 2), 0.5), "directions of link 1, path 2 .* not a unit vector"),
        (changed("gains", (0, 2), 1e9), "gains of link 0, path 2 .* above the direct"),
        (changed("position_m", slice(None), [0, 0, -1]), "no link has a direct path.* link 0"),
        (small_site() | {"format_version": 2}, "Upgrade RotDOA"),
        ("munic", "Did you mean 'munich'"),
        ([], "empty list"),
        (7, "site must be one of munich"),
    ],
)
def test_a_bad_site_names_the_key_and_the_link(site, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read(site)


def test_a_truncated_file_and_a_pickle_are_refused(tmp_path):
    path = tmp_path / "site.npz"
    np.savez(path, **small_site())
    whole = path.read_bytes()
    for damaged in (whole[: len(whole) // 2], b"", whole[:300] + bytes(50) + whole[350:]):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match=r"site\.npz is truncated, damaged"):
            read(path)
    np.savez(path, **small_site() | {"gains": np.array([[print]], object)})
    with pytest.raises(ValueError, match="gains must be an array of numbers"):
        read(path)


def test_a_file_past_the_limits_is_refused_by_its_headers_alone(tmp_path):
    with zipfile.ZipFile(tmp_path / "site.npz", "w") as archive:
        for key, shape in {"position_m": (3,), "directions": (99, 3), "gains": (99,)}.items():
            header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, *shape)}
            np.lib.format.write_array_header_1_0(entry := io.BytesIO(), header)
            archive.writestr(f"{key}.npy", entry.getvalue())
    with pytest.raises(ValueError, match="1,000,000,000 links of 99 paths, past the limits"):
        read(tmp_path / "site.npz")


def test_links_with_no_direct_path_are_counted_and_left_out():
    with pytest.warns(UserWarning, match="1 of 3 links have no direct path"):
        env = gym.make("RotDOA-v0", site=changed("gains", (1, 1), 0))
    assert len(env.unwrapped.task.tables().first_paths) == 3


def test_results_record_the_digest(tmp_path):
    digests = [
        evaluate(lambda _: 8, episodes=2, site=site)["sha256"]["site"]
        for site in (small_site(), small_site(), changed("gains", (0, 0), 0.1))
    ]
    assert digests[0] == digests[1] != digests[2]
    assert len(digests[0]) == 64


@pytest.mark.parametrize("name", CITIES)
def test_a_shipped_site_is_large_and_keeps_its_credit(name):
    site, path = read(name.title()), files("rotdoa_gym") / "sites" / f"{name}.npz"
    assert len(site.amplitudes) >= 2000
    assert site.cautions == []
    assert len(path.read_bytes()) < 5e6 / len(CITIES)
    with np.load(path) as stored:
        assert "OpenStreetMap" in str(stored["credit"])
        assert "ODbL" in str(stored["credit"])


@pytest.mark.parametrize(
    ("name", "links"), [("munich", 2226), ("etoile", 2428), ("florence", 2595)]
)
def test_a_shipped_link_has_the_direct_path_of_free_space(name, links):
    with np.load(files("rotdoa_gym") / "sites" / f"{name}.npz") as stored:
        position_m, directions, gains = (stored[key] for key in small_site())
    range_m = np.linalg.norm(position_m, axis=1, keepdims=True)
    direct = np.linalg.norm(directions - (position_m / range_m)[:, None], axis=2).argmin(axis=1)
    friis = 299_792_458 / 2.4e9 / (4 * np.pi * range_m[:, 0])
    np.testing.assert_allclose(np.abs(gains[np.arange(links), direct]), friis, rtol=1e-3)


def test_an_echo_that_is_listed_three_times_is_heard_once():
    uav, wall = model.direction(0, 20), model.direction(40, 20)
    once = {"position_m": [uav], "directions": [[uav, wall]], "gains": [[1, 0.34]]}
    thrice = once | {
        "directions": [[wall, uav, model.direction(40.03, 20), wall]],
        "gains": [[0.34, 1, 0.343, 0.34 + 0.002j]],
    }
    with pytest.warns(UserWarning, match="1 of 1 links list a path more than once"):
        heard = gym.make("RotDOA-City-v0", site=thrice).reset(seed=0)
    np.testing.assert_equal(heard, gym.make("RotDOA-City-v0", site=once).reset(seed=0))
    assert heard[1]["echo_db"][:2] == pytest.approx([20 * np.log10(0.34), 0])


def test_the_search_for_copies_finds_what_comparing_every_pair_does():
    generator = np.random.default_rng(0)
    directions = model.direction(30, 10) + COPY_ANGLE * generator.normal(size=(200, 12, 3))
    gains = (1 + COPY_GAIN * generator.normal(size=(200, 12, 2)) @ [1, 1j]) * np.arange(12).clip(
        0, 1
    )
    angles = np.linalg.norm(directions[:, :, None] - directions[:, None], axis=3)
    gaps, sizes = np.abs(gains[:, :, None] - gains[:, None]), np.abs(gains)
    alike = (angles < COPY_ANGLE) & (
        gaps < COPY_GAIN * np.maximum(sizes[..., None], sizes[:, None])
    )
    expected = np.tril(alike, -1).any(axis=2)
    assert 0.02 < expected.mean() < 0.5
    np.testing.assert_array_equal(find_copies(directions, gains), expected)


def test_another_tracers_copies_are_counted(real_data):
    assert "79 of 1,000 links list a path" in read(real_data / "munich_paths.npz").cautions[1]


def test_a_direct_path_weaker_than_free_space_gets_a_warning():
    site, range_m = small_site(8), np.linspace(1, 3, 8)[:, None]
    assert read(site | {"position_m": site["position_m"] * range_m}).cautions == []
    site |= {"position_m": site["position_m"] * range_m, "gains": site["gains"] / range_m}
    assert read(site).cautions == []
    site["gains"][5, 1] /= 2
    assert "1 of 8 links the direct path is over 3 dB weaker" in read(site).cautions[0]
    assert "link 5" in read(site).cautions[0]


@pytest.mark.parametrize("key", ["gains", "position_m"])
@pytest.mark.parametrize("largest", [1e-310, 1e308])
def test_any_scale_gives_the_same_episode(key, largest):
    site = small_site()
    scaled = site | {key: site[key] / np.abs(site[key]).max() * largest}
    ours, plain = (
        gym.make("RotDOA-City-v0", site=each).reset(seed=0)[0] for each in (scaled, site)
    )
    np.testing.assert_allclose(ours, plain, atol=1e-5)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_a_flipped_bit_gets_a_message_or_changes_nothing(save, tmp_path):
    path, plain = tmp_path / "site.npz", read(small_site(1))
    save(path, **small_site(1))
    whole = path.read_bytes()
    for place in range(len(whole)):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << place % 8
        path.write_bytes(damaged)
        try:
            site = read(path)
        except ValueError as error:
            assert "site.npz" in str(error)
        else:
            np.testing.assert_array_equal(site.amplitudes, plain.amplitudes)
