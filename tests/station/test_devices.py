"""The two devices, against servers of our own and against Hamlib's and GNU Radio's."""

import shutil
import socket
import socketserver
import struct
import subprocess
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest
import zmq

from agents import load_policy
from rotdoa_gym import model
from rotdoa_gym.station import DeviceError, Rotctld, Station, ZmqRadio
from tests.rotators import free_port, rotctld, running
from tests.stations import off_deg
from tests.support import ROOT

STATE = "1\n1\nmin_az=-180.0\nmax_az=450.0\nmin_el=0.0\nmax_el=90.0\nsouth_zero=0\ndone\n"
OLD_STATE = "0\n1\n0.000000\n360.000000\n0.000000\n180.000000\n"
QUICK = {"settle_s": 0.15, "timeout_s": 0.5}


@contextmanager
def rotator(positions=lambda polls: (0, 0), state=STATE, report="RPRT 0\n"):
    """Serve rotctld's words. `positions` gives each poll's angles or text, or None for silence."""
    heard = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            for line in self.rfile:
                heard.append(command := line.decode().strip())
                answer = {"\\dump_state": state, "S": "RPRT 0\n"}.get(command, report)
                if command == "p":
                    position = positions(heard.count("p"))
                    is_angles = isinstance(position, tuple)
                    answer = "{:.2f}\n{:.2f}\n".format(*position) if is_angles else position or ""
                self.wfile.write(answer.encode())

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}", heard
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    ("state", "azimuths", "elevations"),
    [
        (STATE, (-150, 480), (0, 90)),
        (OLD_STATE, (30, 390), (0, 180)),
        (OLD_STATE + "0\n", (30, 390), (0, 180)),  # Hamlib 4.0 to 4.5
        (OLD_STATE + "1\n", (-150, 209), (0, 180)),  # The same, with south_zero
        (STATE.removesuffix("done\n"), (-150, 480), (0, 90)),
        (STATE.replace("done", "rot_type=Az\ndone"), (-150, 480), (0, 0)),
    ],
)
def test_the_range_is_read_and_the_north_offset_goes_both_ways(state, azimuths, elevations):
    with rotator(lambda polls: (70, 0), state) as (address, heard), Rotctld(address, 30) as gimbal:
        assert (gimbal.azimuth_range_deg, gimbal.elevation_range_deg) == (azimuths, elevations)
        assert gimbal.point(100, 0) == (100, 0)
        assert heard[1] == "P 70.000000 0.000000"
        with pytest.raises(ValueError, match="elevation_deg must be from 0"):
            gimbal.point(100, -1)
        assert sum(command.startswith("P") for command in heard) == 1


@pytest.mark.parametrize(
    ("positions", "expected_deg", "fewest_polls"),
    [
        (lambda polls: (min(46 + 0.2 * polls, 49), 10), 49, 15),  # It creeps, and stops short.
        (lambda polls: (49 + polls % 2, 10), 49.5, 3),  # Its reading flickers.
    ],
)
def test_it_waits_until_the_rotator_stands_still(positions, expected_deg, fewest_polls):
    with rotator(positions) as (address, heard), Rotctld(address, settle_s=0.3) as gimbal:
        assert gimbal.point(50, 10) == pytest.approx((expected_deg, 10), abs=0.2)
        assert heard.count("p") >= fewest_polls


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({}, "is stuck"),
        ({"positions": lambda polls: None}, "did not answer 'p'"),
        ({"positions": lambda polls: "RPRT -5\n"}, "refused 'p'.*RPRT -5"),
        ({"positions": lambda polls: "RPRT -11\n"}, "refused 'p'.*that reports its position"),
        (
            {"positions": lambda polls: (50, 0)},
            "is stuck.*only pans, give `elevation_range_deg` 0 0",
        ),
        ({"report": "RPRT -21\n"}, "refused 'P 50.*outside the rotator's limits"),
        ({"report": "RPRT -1\n"}, "refused 'P 50.*RPRT -1"),
        ({"report": "HTTP/1.1 400\n"}, "does not answer .* as rotctld does"),
    ],
)
def test_a_failing_rotator_is_named_and_told_to_stop(faults, message):
    with rotator(**faults) as (address, heard), Rotctld(address, **QUICK) as gimbal:
        with pytest.raises(DeviceError, match=f"The gimbal at {address} {message}"):
            gimbal.point(50, 10)
        assert heard[-1] == "S"


@pytest.mark.parametrize("state", [STATE + "9\n", OLD_STATE + "0\n9\n"])
def test_no_line_that_is_left_over_is_taken_for_the_next_answer(state):
    with rotator(lambda polls: "6\n2\n9\n", state) as (address, _), Rotctld(address) as gimbal:
        assert [gimbal.position() for _ in range(3)] == [(6, 2)] * 3


def pointed(positions, target, state=STATE, **options):
    with rotator(positions, state) as (address, _), Rotctld(address, **options) as gimbal:
        return gimbal.point(*target)


@pytest.mark.parametrize("code", [5, 8, 9])
def test_a_lost_poll_is_asked_again(code):
    assert pointed(lambda polls: f"RPRT -{code}\n" if polls == 2 else (50, 10), (50, 10)) == (
        50,
        10,
    )


def test_a_hair_under_the_horizon_and_any_elevation_of_a_rotator_that_only_pans():
    assert pointed(lambda polls: (50, 359.99), (50, 0), **QUICK) == pytest.approx((50, -0.01))
    only_pans = STATE.replace("done", "rot_type=Az\ndone")
    assert pointed(lambda polls: (50, 7 * polls), (50, 0), only_pans) == (50, 0)
    with pytest.warns(UserWarning, match="does not tilt"):
        read = pointed(lambda polls: (50, 77), (50, 0), elevation_range_deg=(0, 0), **QUICK)
    assert read == (50, 0)


def test_it_waits_for_a_rotator_that_starts_0_8_s_late():
    assert pointed(lambda polls: (47 if polls < 17 else 50, 10), (50, 10)) == (50, 10)


@pytest.mark.parametrize("state", ["RPRT -4\n", ""])
def test_a_server_that_cannot_tell_its_range_needs_both_from_the_user(state):
    ranges = {"azimuth_range_deg": (0, 360), "elevation_range_deg": (0, 90)}
    with rotator(lambda polls: (50, 10), state) as (address, _):
        with pytest.raises(DeviceError, match="give `azimuth_range_deg` and `elevation_range_deg`"):
            Rotctld(address, **QUICK)
        with Rotctld(address, **ranges, **QUICK) as gimbal:
            assert gimbal.point(50, 10) == (50, 10)


def test_a_rotator_that_leaves_its_sector_is_stopped():
    with (
        rotator(lambda polls: (10 * polls, 0)) as (address, heard),
        Rotctld(address, azimuth_range_deg=(-60, 60)) as gimbal,
        pytest.raises(DeviceError, match=r"out of its sector. It was stopped at azimuth 70"),
    ):
        gimbal.point(-30, 0)
    assert heard[-1] == "S"


def test_no_server_and_no_address():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held but not listening, so it refuses.
        with pytest.raises(DeviceError, match="Is rotctld running"):
            Rotctld(f"127.0.0.1:{ours.getsockname()[1]}")
    with pytest.raises(ValueError, match="host:port"):
        Rotctld("127.0.0.1")
    with pytest.raises(ValueError, match="tcp://"):
        ZmqRadio("127.0.0.1:5555", 4)


@contextmanager
def publisher(parts_of, period_s=0.005):
    """Publish `parts_of(the time at which the message's samples began)` again and again."""
    is_done = threading.Event()
    with zmq.Context() as context, context.socket(zmq.PUB) as sink:
        sink.linger = 0
        port = sink.bind_to_random_port("tcp://127.0.0.1")

        def stream():
            began_s = time.monotonic()
            while not is_done.wait(period_s):
                if parts := parts_of(began_s):
                    sink.send_multipart(parts)
                began_s = time.monotonic()

        thread = threading.Thread(target=stream)
        thread.start()
        try:
            yield f"tcp://127.0.0.1:{port}"
        finally:
            is_done.set()
            thread.join()


@pytest.mark.parametrize("period_s", [0.002, 0.2])
def test_no_sample_from_before_the_call_is_read_after_a_long_turn(period_s):
    start_s = time.monotonic()
    with publisher(
        lambda at_s: [np.full((4000, 4), at_s - start_s, "c8").tobytes()], period_s
    ) as address:
        radio = ZmqRadio(address, channels=4, latency_s=0)
        for turn_s in (0, 1, 0):
            time.sleep(turn_s)
            called_s = time.monotonic() - start_s
            samples = radio.read(5000)
            assert samples.shape == (4, 5000)
            assert samples.real.min() >= called_s - 1e-4


def test_no_sample_from_before_the_call_is_read_from_frames_that_come_as_bursts():
    start_s, frame_s, unsent = time.monotonic(), 0.3, []
    frames_s = [0.0]

    def next_message(_):
        """Each frame is sent once it is whole, as eight messages that tell when they were taken."""
        if not unsent and time.monotonic() - start_s > frames_s[-1] + frame_s:
            unsent.extend(frames_s[-1] + frame_s * np.arange(8) / 8)
            frames_s.append(frames_s[-1] + frame_s)
        return unsent and [np.full((500, 4), unsent.pop(0), "c8").tobytes()]

    with publisher(next_message) as address:
        radio = ZmqRadio(address, channels=4)
        for turn_s in (0.15, 0.05, 0.12, 0.2):
            time.sleep(turn_s)
            called_s = time.monotonic() - start_s
            assert radio.read(1000).real.min() >= called_s


def test_it_outlasts_a_krakens_pause_to_calibrate():
    start_s = time.monotonic()
    with publisher(lambda at_s: at_s - start_s > 4.4 and [PAYLOAD]) as address:
        assert ZmqRadio(address, 4).read(100).shape == (4, 100)


PAYLOAD = np.tile(np.arange(4), (50, 1)).astype("c8").tobytes()


def tags_header(count):
    return b"\xf0\x5f\x01" + struct.pack("<QQ", 123, count) + b"tag" * count


@pytest.mark.parametrize("parts", [[PAYLOAD], [b"key", PAYLOAD], [tags_header(0) + PAYLOAD]])
def test_channels_are_chosen_and_ordered_past_any_key_or_header(parts):
    with publisher(lambda _: parts) as address:
        samples = ZmqRadio(address, 4, order=[3, 0, 1], latency_s=0).read(120)
    np.testing.assert_array_equal(samples, np.tile([[3], [0], [1]], 120))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([], "sent no samples for 0.3 s. Is the flowgraph running"),
        ([PAYLOAD[:-8]], "sent 1,592 bytes, which is no whole number of snapshots"),
        ([tags_header(1) + PAYLOAD], ".*Turn pass_tags off"),
    ],
)
def test_a_failing_stream_is_named(parts, message):
    with publisher(lambda _: parts) as address:
        radio = ZmqRadio(address, 4, timeout_s=0.3)
        with pytest.raises(DeviceError, match=f"The radio at {address} {message}"):
            radio.read(100)


@pytest.fixture
def dummy():
    """The address of Hamlib's own dummy rotator, which turns at 6°/s."""
    with rotctld("-m", 1) as address:
        yield address


def test_hamlibs_dummy_turns_and_stops(dummy):
    with Rotctld(dummy, north_offset_deg=10) as gimbal:
        assert (gimbal.azimuth_range_deg, gimbal.elevation_range_deg) == ((-170, 460), (0, 90))
        assert gimbal.point(15.5, 3) == pytest.approx((15.5, 3))
        with socket.create_connection(("127.0.0.1", dummy.rpartition(":")[2])) as other:
            other.sendall(b"P 90 3\n")
            other.recv(100)
        gimbal.stop()
        stopped = gimbal.position()
        time.sleep(0.3)
        assert gimbal.position() == stopped


@pytest.mark.slow
def test_a_whole_fix_through_gnu_radio_and_hamlib(dummy):
    pythons = filter(None, map(shutil.which, ("python3", "/usr/bin/python3")))
    works = (
        p for p in pythons if subprocess.run([p, "-c", "import gnuradio.zeromq"]).returncode == 0
    )
    if not (python := next(works, None)):
        pytest.skip("GNU Radio is not installed")
    address = f"tcp://127.0.0.1:{free_port()}"
    words = "--rotctld", dummy, "--zmq", address, "--source", 25, 18
    with running(python, ROOT / "examples/gnuradio_flowgraph.py", *words) as flowgraph:
        assert flowgraph.stdout.readline().startswith("Publishing")
        with Rotctld(dummy) as gimbal:
            station = Station("RotDOA-v0", gimbal, ZmqRadio(address, 16), array_shape=(4, 4))
            fix = station.fix(load_policy("adaptive", station))
    assert fix.confirmed
    assert off_deg(fix.direction, model.direction(25, 18)) < 1
