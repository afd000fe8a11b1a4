import numpy as np
import pytest
from scipy.integrate import quad

from rotdoa_gym.physics.elements import gain
from rotdoa_gym.tasks.fix.settings import FixSettings
from tests.support import direction, write_pattern


def gain_dbi(element, azimuth_deg, elevation_deg=0):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    local = (
        np.cos(elevation) * np.sin(azimuth),
        np.cos(elevation) * np.cos(azimuth),
        np.sin(elevation),
    )
    return 10 * np.log10(gain(FixSettings(element=element).rig()[0].element, local))


@pytest.fixture
def pattern(tmp_path):
    """Weaker to the right than to the left, and tilted down by 6°."""
    return write_pattern(
        tmp_path / "a.msi",
        lambda a: abs(a) / (5 if a > 0 else 10),
        lambda a: min(abs(a - 6) / 2, 36),
    )


@pytest.mark.parametrize("directivity", [0, 0.5, 2, 6])
def test_the_cosine_element_conserves_power(directivity):
    element = FixSettings(directivity=directivity).rig()[0].element
    total, _ = quad(
        lambda t: gain(element, direction(np.degrees(t), 0)) * np.sin(t) / 2,
        0,
        np.pi,
        points=[np.pi / 2],
    )
    assert total == pytest.approx(1)


def test_the_3gpp_element():
    angles = [(0, 0), (32.5, 0), (0, -32.5), (65, 65), (180, 0), (100, 80)]
    assert [gain_dbi("3GPP", *each) for each in angles] == pytest.approx(
        [8, 5, 5, -16, -22, -22], abs=1e-3
    )


def test_msi_angles_run_clockwise_and_downwards(pattern):
    assert gain_dbi(pattern, 0, -6) == pytest.approx(12.15)
    assert gain_dbi(pattern, 0, 6) == pytest.approx(12.15 - 6)
    assert gain_dbi(pattern, 30, -6) == pytest.approx(12.15 - 6)
    assert gain_dbi(pattern, -30, -6) == pytest.approx(12.15 - 3)


def test_the_real_antenna(real_data):
    gains = [gain_dbi(real_data / "B800A065-18-0E.pln", azimuth) for azimuth in (0, 30, 90, 180)]
    assert gains == pytest.approx([15.75, 13.15, -0.05, -14.35], abs=1e-6)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("made-up", "Émetteur 65°").lower().encode("cp1252"),
        lambda text: text.replace(" ", ";").replace(".", ",").encode(),
        lambda text: text.replace(" ", ",").encode(),
        lambda text: (
            "2024 catalogue\n\n" + text.replace(" ", " \t ").replace("\n", " \n\n ")
        ).encode(),
        lambda text: text.replace("10 dBd", "12.15dBi").encode(),
        lambda text: text.replace("10 dBd", "10").encode(),
    ],
)
def test_a_pattern_reads_however_it_was_saved(pattern, save):
    pattern.write_bytes(save(pattern.read_text()))
    assert gain_dbi(pattern, 31, -3) == pytest.approx(12.15 - 6.2 - 1.5)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda lines: lines[:500], "line 500: the VERTICAL cut has 136 rows of the 360"),
        (lambda lines: lines[:200], "line 200: the HORIZONTAL cut has 197 rows"),
        (lambda lines: lines[:363], "line 363: the file ends with no VERTICAL"),
        (
            lambda lines: [x.removesuffix(" 360") for x in lines[:600]],
            "line 600: .* all the way round",
        ),
        (lambda lines: [lines[0], *lines[2:]], "line 1: the header has no GAIN"),
        (lambda lines: [lines[0], "GAIN 10 dB", *lines[2:]], "line 2: GAIN must be"),
        (lambda lines: [*lines[:9], "6 x", *lines[10:]], "line 10: expected an angle"),
        (lambda lines: [*lines[:9], "6 -9", *lines[10:]], "line 363: .* mixes signs"),
    ],
)
def test_a_bad_pattern_names_its_file_and_line(pattern, spoil, message):
    pattern.write_text("\n".join(spoil(pattern.read_text().splitlines())))
    with pytest.raises(ValueError, match=f"a.msi, {message}"):
        gain_dbi(pattern, 0)


def test_a_loss_that_both_cuts_state_at_boresight_counts_once(tmp_path):
    path = write_pattern(tmp_path / "a.msi", lambda a: abs(a + 20) / 10, lambda a: abs(a - 4) / 2)
    gains = [gain_dbi(path, *angles) for angles in ((0, 0), (-20, 0), (0, -4), (-20, -4), (30, 0))]
    assert gains == pytest.approx([10.15, 12.15, 12.15, 12.15, 7.15])


@pytest.mark.parametrize(("down_deg", "warns"), [(6, False), (-6, True)])
def test_rows_that_contradict_the_headers_tilt_get_a_warning(tmp_path, recwarn, down_deg, warns):
    path = write_pattern(
        tmp_path / "a.msi", abs, lambda a: abs(a - down_deg), "9\nELECTRICAL_TILT 6"
    )
    assert gain_dbi(path, 0, -down_deg) == pytest.approx(11.15)
    assert any("disagree" in str(each.message) for each in recwarn) == warns


@pytest.mark.parametrize(
    "text",
    ["-0.5\n" * 720, "Theta Phi Gain\n0 0 7\n30 0 4", "Name\tPattern\nHorn\t2 0 0 360 0 0.0"],
    ids=["rows", "grid", "one line"],
)
def test_another_format_is_named_as_not_msi(tmp_path, text):
    (tmp_path / "a.ant").write_text(text)
    with pytest.raises(ValueError, match=r"line \d+: reading stopped at .*not an MSI.*element=f"):
        gain_dbi(tmp_path / "a.ant", 0)
