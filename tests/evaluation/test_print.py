"""Pictures that fit a paper."""

import re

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
