import json
from pathlib import Path

import pytest

from agents.commands.station import main
from rotdoa_gym import model
from rotdoa_gym.station import SimulatedRadio
from tests.stations import off_deg

SMALL = "--simulate --set array_shape=4,4"


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, capsys):
    """The lines of JSON, and how far the last is from the simulated transmitter."""
    assert main([*line.split(), "--json"]) == 0
    printed = capsys.readouterr()
    results = [json.loads(each) for each in printed.out.splitlines()]
    truth = printed.err.partition("transmitter is at azimuth ")[2].split()
    angles_deg = (float(each.rstrip("°,.")) for each in truth[:3:2])
    return results, off_deg(results[-1]["direction"], model.direction(*angles_deg))


def test_a_calibration_makes_a_fix_on_another_transmitter_right(capsys):
    (calibrated,), error_deg = run(f"calibrate {SMALL} --out made/cal.json", capsys)
    assert error_deg < 0.2
    line = f"fix {SMALL} --calibration made/cal.json --measure-noise --plot sky.png --record run"
    (fix,), error_deg = run(line, capsys)
    assert fix["confirmed"]
    assert error_deg < 0.3
    assert abs(fix["azimuth_deg"] - calibrated["azimuth_deg"]) > 10
    assert Path("sky.png").stat().st_size > 10_000
    assert Path("run.sigmf-meta").is_file()


def test_following_prints_a_line_for_each_dwell(capsys):
    points, error_deg = run(f"follow {SMALL} --policy ppo --duration 8", capsys)
    assert (points[0]["direction"], points[0]["locked"], points[-1]["locked"]) == (
        None,
        False,
        True,
    )
    assert error_deg < 1


def test_a_fix_that_is_not_confirmed_exits_with_1_and_shows_its_looks(monkeypatch, capsys):
    monkeypatch.setattr(SimulatedRadio, "response", lambda self, _: 0 * self.gains)
    assert main(f"fix {SMALL} time_limit_s=2".split()) == 1
    printed = capsys.readouterr()
    assert "NOT confirmed. Nothing was heard" in printed.out
    assert printed.err.count(": nothing\n") > 2


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fix", "or try it with --simulate"),
        ("follow --simulate --env RotDOA-Multi-v0", "cannot run on a station"),
        ("follow --simulate --env RotDOA-v0", "use RotDOA-Track-v0"),
        ("fix --simulate --out x.json", "--out is for calibrate alone"),
        ("fix --simulate --policy adaptiv", "Did you mean 'adaptive'"),
        ("fix --simulate --calibration none.json", "none.json is not a file"),
        ("fix --simulate --plot sky.txt", "takes a .png"),
    ],
)
def test_a_mistake_gets_one_line(line, message, capsys):
    assert main(line.split()) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err
