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
from rotdoa_gym.station import DeviceError, Rotctld, Station, ZmqRadio
from tests.stations import off_deg
from tests.support import ROOT, toward

STATE = "1\n1\nmin_az=-180.0\nmax_az=450.0\nmin_el=0.0\nmax_el=90.0\nsouth_zero=0\ndone\n"
OLD_STATE = "0\n1\n0.000000\n360.000000\n0.000000\n180.000000\n"
QUICK = {"settle_s": 0.15, "timeout_s": 0.5}


@contextmanager
def rotator(positions=lambda polls: (0, 0), state=STATE, report="RPRT 0\n"):
    """Serve rotctld's words. `positions` gives the reading at each poll, or None for silence."""
    heard = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            for line in self.rfile:
                heard.append(command := line.decode().strip())
                answer = {"\\dump_state": state, "S": "RPRT 0\n"}.get(command, report)
                if command == "p":
                    position = positions(heard.count("p"))
                    answer = "{:.2f}\n{:.2f}\n".format(*position) if position else ""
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
        ({"report": "RPRT -1\n"}, "refused 'P 50.*RPRT -1"),
        ({"report": "HTTP/1.1 400\n"}, "does not answer .* as rotctld does"),
    ],
)
def test_a_failing_rotator_is_named_and_told_to_stop(faults, message):
    with rotator(**faults) as (address, heard), Rotctld(address, **QUICK) as gimbal:
        with pytest.raises(DeviceError, match=f"The gimbal at {address} {message}"):
            gimbal.point(50, 10)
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


def free_port():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        return ours.getsockname()[1]


@contextmanager
def running(*words):
    with subprocess.Popen(list(map(str, words)), stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def dummy():
    """The address of Hamlib's own dummy rotator, which turns at 6°/s."""
    if not shutil.which("rotctld"):
        pytest.skip("Hamlib's rotctld is not installed")
    port = free_port()
    with running("rotctld", "-m", 1, "-T", "127.0.0.1", "-t", port):
        for _ in range(100):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.05)
        yield f"127.0.0.1:{port}"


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
    assert off_deg(fix.direction, toward(25, 18)) < 1
