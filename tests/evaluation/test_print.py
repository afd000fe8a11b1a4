"""Pictures that fit a paper."""

import re

import pytest
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from agents.commands import evaluate
from rotdoa_gym.envs.rendering import style
from rotdoa_gym.envs.rendering.labels import axis_label


def test_a_sweeps_pdfs_fit_a_column(tmp_path, monkeypatch):
    figures, fit = [], style.fit_to_column
    monkeypatch.setattr(style, "fit_to_column", lambda each: (fit(each), figures.append(each)))
    line = "--policy pri-igss rr-root-music --sweep snr_db=0,10 --episodes 3 --jobs 1 --out"
    assert evaluate.main([*line.split(), str(tmp_path)]) == 0
    assert len(figures) == len(list(tmp_path.glob("*.pdf"))) == 3
    for path in tmp_path.glob("*.pdf"):
        content = path.read_bytes()
        assert b"/FontFile2" in content and b"/Type3" not in content
        assert re.search(rb"/MediaBox \[ 0 0 252 ", content)
    for figure in figures:
        shown = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
        assert {text.get_fontsize() for text in shown} == {8}
        words = " ".join(text.get_text() for text in shown)
        assert all(each in words for each in ("SNR (dB)", "PRI-IGSS", "RR-Root-MUSIC"))
        assert "episodes" not in words and "snr_db" not in words
        first, second = figure.axes[0].lines[:2]
        assert first.get_linestyle() != second.get_linestyle()
        assert first.get_marker() != second.get_marker()


def test_an_arguments_unit_goes_in_brackets():
    labels = [axis_label(name) for name in ("slew_rate_deg_s", "time_limit_s", "directivity")]
    assert labels == ["slew rate (°/s)", "time limit (s)", "directivity"]


@pytest.fixture
def swept(tmp_path, monkeypatch):
    """Run a sweep, check that no picture has anything cut off, and give its first figure."""
    figures, save = [], Figure.savefig

    def save_and_check(figure, path, **options):
        save(figure, path, **options)
        (left, bottom), (right, top) = figure.get_tightbbox().get_points()
        width, height = figure.get_size_inches()
        assert min(left, bottom, width - right, height - top) > -0.02, path.name
        assert all(axes.get_position().height * height > 0.7 for axes in figure.axes), path.name
        figures.append(figure)

    def sweep(*words):
        line = f"--episodes 2 --jobs 1 --out {tmp_path} --policy pri-igss {'N' * 70}=adaptive"
        assert (
            evaluate.main([*line.split(), *(w for each in words for w in ("--sweep", each))]) == 0
        )
        return figures[0]

    monkeypatch.setattr(Figure, "savefig", save_and_check)
    return sweep


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        ("drift_deg_s=0.001,0.1,10", "log"),
        ("drift_deg_s=0,0.01,1", "symlog"),
        ("slew_accel_deg_s2=10:1010:500", "linear"),
        (f"probes=[(0,15),(90,15)],{[(pan, 15) for pan in range(0, 360, 10)]}", "linear"),
    ],
    ids=["decades", "from zero", "even", "long values"],
)
def test_values_that_span_decades_get_a_log_axis_and_no_label_is_cut(swept, text, scale):
    assert swept(text).axes[0].get_xscale() == scale


def test_a_second_sweep_has_a_colour_for_each_policy_and_a_style_for_each_value(swept):
    lines = swept("directivity=1,2", "snr_db=-10,0").axes[0].lines
    assert lines[0].get_label() == "pri-igss, SNR = \u221210 dB"
    colours, dashes = ([get(line) for line in lines] for get in (Line2D.get_c, Line2D.get_ls))
    assert colours[0] == colours[2] != colours[1] == colours[3]
    assert dashes[0] == dashes[1] != dashes[2] == dashes[3]
