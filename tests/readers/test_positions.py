import gymnasium as gym
import numpy as np
import pytest

from agents.commands import bearings, evaluate
from rotdoa_gym import crlb_deg, model
from rotdoa_gym.readers.positions import named_positions
from tests.support import snapshots_of, wave

EXPECTED = [[0, 0], [0.5, -1], [1.25, 2]]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("0,0\n0.5,-1\n1.25,2", "utf-8"),
        ("x,z\r\n0,0\r\n,\r\n0.5, -1\r\n\r\n1.25,2,\r\n", "utf-8-sig"),
        ("Our array of 3\nX (λ);Z (λ)\n0;0\n0,5;\u22121\n1,25;2\n", "utf-16"),
        ("# x z\n 0.0e0\t 0\n0.5  -1\n# spare\n1.25 2\n", "cp1252"),
        ('"x","y"\n"0","0"\n"0,5","-1"\n"1,25","2"\n', "utf-8"),
        (",x,z\n0,0,0\n1,0.5,-1\n2,1.25,2\n", "utf-8"),
        ("z|x\n0|0\n-1|0.5\n2|1.25\n", "utf-8"),
        ("pos_z,pos_x\n0,0\n-1,0.5\n2,1.25\n", "utf-8"),
        ("port,x,z,note\n10,0,0,first\n20,0.5,-1,\n30,1.25,2,last\n", "utf-8"),
        ("A1,0,0\nA2,0.5,-1\nA3,1.25,2\n", "utf-8"),
        ("# M = 3 elements, 26 mm apart\n0,0\n0.5,-1\n1.25,2\n", "utf-8"),
        ("Z;X\n(λ);(λ)\n0;0\n-1;0,5\n2;1,25\n", "utf-8"),
        ("# λ (m) = 0.1\n# in wavelengths\nacross,up\n0,0\n0.5,-1\n1.25,2\n", "utf-8"),
        ("% x z\n% 9 9\n0 0\n0.5 -1\n1.25 2\n", "utf-8"),
    ],
)
def test_a_file_reads_however_it_was_saved(text, encoding, tmp_path):
    (tmp_path / "array.csv").write_bytes(text.encode(encoding))
    np.testing.assert_array_equal(named_positions(tmp_path / "array.csv"), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "No rows of numbers"),
        ("x,y,z\n0,0,0\n1,0,1\n2,0,0\n", "has 3 columns"),
        ("0,0.5,1,2\n0,1,0,2\n", "has 4 columns"),
        ("x (m),z (m)\n0,0\n1,0\n0,1\n", "lengths in m"),
        ("x_mm,z_mm\n0,0\n1,0\n0,1\n", "lengths in mm"),
        ("0.5,\n1,0\n0,1\n1,1\n", "line 1"),
        (",0.5\n1,0\n0,1\n1,1\n", "line 1"),
        ("x,z\nn/a,0.5\n1,0\n0,1\n1,1\n", "line 2"),
        ("0,0\n#N/A,0.5\n1,0\n0,1\n1,1\n", "line 2"),
        ("0,0\n1,oops\n0,1\n1,1\n", "line 2"),
        ("0,0\n1,0\nnan,1\n", "line 3"),
        ("0,0\n1,0\n0,1,5\n", "line 3"),
        ("# Measured in metres\nx,z\n0,0\n1,0\n0,1\n", "line 1.*lengths in metres"),
        ("x,z\ncm,cm\n0,0\n1,0\n0,1\n", "line 2.*lengths in cm"),
        ("x,z\nm,m\n0,0\n1,0\n0,1\n", "line 2.*lengths in m"),
        ("x,z\nO.0,O.0\n1,0\n0,1\n1,1\n", "line 2"),
        ("O.0,O.0\n1,0\n0,1\n1,1\n", "line 1"),
        ("x,z\n0,0\n0.5\n0,1\n1,1\n", "line 3"),
        ("element,x\n0,0\n1,0.5\n2,2\n", "no column for z"),
        ('<?xml version="1.0"?>\n<pos x="0" y="1"/>', "line 1.*<.xml.*columns of x and z"),
        ("0,1\n0.0,0.0\n0.5,0.0\n0.0,0.5\n", "may be titles"),
    ],
)
def test_a_doubtful_file_gets_the_cause(text, message, tmp_path):
    (tmp_path / "array.csv").write_text(text)
    with pytest.raises(ValueError, match=f"array.csv.*{message}"):
        named_positions(str(tmp_path / "array.csv"))


def test_a_ring_has_neighbours_half_a_wavelength_apart_or_its_radius():
    ring = named_positions("ring:16")
    np.testing.assert_allclose(np.hypot(*(ring - np.roll(ring, 1, axis=0)).T), 0.5)
    np.testing.assert_allclose(np.hypot(*named_positions(" Ring:16:3").T), 3)


def test_elements_that_are_very_close_are_probably_in_metres(tmp_path):
    (tmp_path / "array.csv").write_text("0,0\n0.042,0\n0,0.042\n")
    with pytest.warns(UserWarning, match="probably in metres"):
        assert len(named_positions(tmp_path / "array.csv")) == 3


def test_a_ring_is_refused_by_the_limit_of_what_it_is_for():
    with pytest.raises(ValueError, match="from 3 to 128"):
        gym.make("RotDOA-v0", positions="ring:5000")
    assert np.isfinite(crlb_deg(10, 0, 0, positions="ring:130")[0])


def test_the_commands_say_what_they_read_and_bearings_take_the_file(tmp_path, capsys):
    path, places = tmp_path / "six.csv", [(x, z) for z in (0, 0.5) for x in (0, 0.5, 1)]
    path.write_text("x,z\n" + "".join(f"{x},{z}\n" for x, z in places))
    assert evaluate.main(["--set", f"positions={path}", "--episodes", "1", "--policy", "pri"]) == 0
    assert "six.csv: 6 elements, over 1 × 0.5 wavelengths." in capsys.readouterr().err
    heard = 3 * wave(places, model.direction(25, 15))
    np.save(tmp_path / "six.npy", snapshots_of(heard, 4096, np.random.default_rng(0)))
    out = ["--out", str(tmp_path)]
    assert bearings.main([str(tmp_path / "six.npy"), "--positions", str(path), *out]) == 0
    found = np.genfromtxt(tmp_path / "sources.csv", delimiter=",", names=True)
    assert (found["azimuth_deg"], found["elevation_deg"]) == pytest.approx((25, 15), abs=0.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_short_file_with_few_letters_is_decoded_rightly(tmp_path, encoding):
    (tmp_path / "a.csv").write_text("x,z\n-,λ\n\u22121,0\n0,0\n0,1.5\n", encoding)
    assert named_positions(tmp_path / "a.csv").tolist() == [[-1, 0], [0, 0], [0, 1.5]]
