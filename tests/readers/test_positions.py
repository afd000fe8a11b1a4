import numpy as np
import pytest

from rotdoa_gym.readers.positions import named_positions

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
    ],
)
def test_a_file_reads_however_it_was_saved(text, encoding, tmp_path):
    (tmp_path / "array.csv").write_bytes(text.encode(encoding))
    np.testing.assert_array_equal(named_positions(tmp_path / "array.csv"), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no rows"),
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
