"""Hamlib's real back ends, each with a controller that the test plays."""

import signal
import sys
import time

import numpy as np
import pytest

from agents import load_policy
from rotdoa_gym.station import DeviceError, Rotctld, SimulatedRadio, Station
from tests.rotators import EASYCOMM, GS232, Controller, running
from tests.stations import off_deg

QUICK = {"settle_s": 0.1}


def fix_through(controller, gimbal, azimuth_deg):
    radio = SimulatedRadio(controller, (4, 4), azimuth_deg=azimuth_deg, seed=0)
    station = Station("RotDOA-v0", gimbal, radio, array_shape=(4, 4))
    fix = station.fix(load_policy("adaptive", station))
    assert fix.confirmed, fix.reason
    assert off_deg(fix.direction, radio.direction) < 1.5


@pytest.mark.parametrize("azimuth_deg", [-30, 30])
@pytest.mark.parametrize("model", [GS232, EASYCOMM])
def test_a_whole_fix_on_either_side_of_north(model, azimuth_deg):
    controller = Controller(model)
    with controller.served() as address, Rotctld(address, **QUICK) as gimbal:
        fix_through(controller, gimbal, azimuth_deg)


@pytest.mark.parametrize(
    ("model", "start_deg", "sector", "offset_deg", "own_sector"),
    [
        (GS232, 350, (-60, 60), 0, (300, 420)),
        (GS232, 400, (300, 60), 0, (300, 420)),
        (EASYCOMM, 180, (-60, 60), 180, (120, 240)),
    ],
)
def test_the_controller_is_never_sent_out_of_a_sector(
    model, start_deg, sector, offset_deg, own_sector
):
    controller = Controller(model, start_deg, north_offset_deg=offset_deg)
    with (
        controller.served() as address,
        Rotctld(address, offset_deg, azimuth_range_deg=sector, **QUICK) as gimbal,
    ):
        assert gimbal.azimuth_range_deg == (-60, 60)
        fix_through(controller, gimbal, -30)
    assert own_sector[0] <= min(controller.azimuths_deg) < max(controller.azimuths_deg)
    assert max(controller.azimuths_deg) <= own_sector[1]


@pytest.mark.parametrize(
    ("model", "why"),
    [(GS232, "long way round. Turn it to between 300° and 420°"), (EASYCOMM, "pass those stops")],
)
def test_a_sector_with_a_stop_inside_is_refused_before_anything_moves(model, why):
    controller = Controller(model, 10)
    with controller.served() as address, pytest.raises(ValueError, match=why):
        Rotctld(address, azimuth_range_deg=(-60, 60))
    assert controller.azimuths_deg == [10]


@pytest.mark.parametrize("model", [GS232, EASYCOMM])
def test_with_its_zero_in_the_south_it_points_rightly_and_keeps_off_its_stop(model):
    controller = Controller(model, 180, north_offset_deg=180)
    with controller.served("-C", "south_zero=1") as address, Rotctld(address, **QUICK) as gimbal:
        assert gimbal.azimuth_range_deg == (-180, 179)
        assert [gimbal.point(azimuth_deg, 10)[0] for azimuth_deg in (-30, 170)] == [-30, 170]
    assert controller.azimuths_deg == [180, 150, 350]


def test_rotctlds_own_offset_gets_advice():
    with (
        Controller(EASYCOMM).served("-o", 10) as address,
        Rotctld(address) as gimbal,
        pytest.raises(DeviceError, match=r"-o or -O.*`north_offset_deg`"),
    ):
        gimbal.point(360, 0)


def test_the_first_turn_is_the_shortest_from_where_it_stands():
    controller = Controller(EASYCOMM, 350)
    with controller.served() as address, Rotctld(address, **QUICK) as gimbal:
        radio = SimulatedRadio(controller, (2, 2))
        Station("RotDOA-v0", gimbal, radio, array_shape=(2, 2)).reset()
    assert controller.azimuths_deg == [350, 360]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_stops_the_rotator(name):
    controller = Controller(EASYCOMM, rate_deg_s=6)
    with controller.served() as address:
        program = f"import signal; signal.signal(signal.{name}, signal.SIG_DFL)\n"  # Undoes nohup
        program += f"from rotdoa_gym.station import Rotctld; Rotctld({address!r}).point(300, 0)"
        with running(sys.executable, "-c", program) as process:
            while len(controller.azimuths_deg) < 2 and process.poll() is None:
                time.sleep(0.02)
            process.send_signal(getattr(signal, name))
            assert process.wait(20) == 128 + getattr(signal, name)
        for _ in range(100):
            time.sleep(0.02 * (not controller.stops))
    assert controller.stops == 1
    assert np.all(controller.angles_deg < 100)
