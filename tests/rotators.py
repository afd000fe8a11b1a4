"""Hamlib's real rotctld on a pseudo-terminal, and a few lines that play its controller."""

import os
import re
import select
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from rotdoa_gym.station.mount import GimbalPose

GS232, EASYCOMM = 603, 202
# What Hamlib sends to turn, to ask and to stop, and the answer to its question
_WORDS = {
    GS232: (r"W(\d+) (\d+)", "C2", "S", "AZ={:03.0f}  EL={:03.0f}\r\n"),
    EASYCOMM: (r"AZ([\d.]+) EL([\d.]+)", "AZ EL", "SA SE", "AZ{:.1f} EL{:.1f}\n"),
}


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


@contextmanager
def rotctld(*flags):
    """The address of Hamlib's own server."""
    if not shutil.which("rotctld"):
        pytest.skip("Hamlib's rotctld is not installed")
    port = free_port()
    with running("rotctld", *flags, "-T", "127.0.0.1", "-t", port):
        for _ in range(200):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.05)
        yield f"127.0.0.1:{port}"


class Controller:
    """It turns straight to the number that it is sent, as a rotator with a stop must.

    `pose` is its true one, so it can carry a `SimulatedRadio`.
    """

    def __init__(self, model, azimuth_deg=0, rate_deg_s=400, north_offset_deg=0):
        self.model, self._rate_deg_s, self._offset_deg = model, rate_deg_s, north_offset_deg
        self._start = self._target = np.array([azimuth_deg, 0.0])
        self._began_s, self.time_s = time.monotonic(), 0.0
        self.azimuths_deg, self.stops = [azimuth_deg], 0  # All that it has been sent to

    @property
    def angles_deg(self):
        most_deg = self._rate_deg_s * (time.monotonic() - self._began_s)
        return self._start + np.clip(self._target - self._start, -most_deg, most_deg)

    @property
    def pose(self):
        return GimbalPose(*self.angles_deg).moved(self._offset_deg, 0)

    def _head_for(self, target):
        self._start, self._target, self._began_s = self.angles_deg, target, time.monotonic()

    def answer(self, line):
        turn, ask, stop, position = _WORDS[self.model]
        if found := re.fullmatch(turn, line):
            self._head_for(np.array(found.groups(), float))
            self.azimuths_deg.append(self._target[0])
        elif line == stop:
            self._head_for(self.angles_deg)
            self.stops += 1
        return position.format(*self.angles_deg) if line == ask else ""

    @contextmanager
    def served(self, *flags):
        """The address of a rotctld whose serial line leads here."""
        ours, theirs = os.openpty()
        is_done = threading.Event()

        def serve():
            pending = ""
            while not is_done.is_set():
                if select.select([ours], [], [], 0.02)[0]:
                    *lines, pending = re.split("[\r\n]", pending + os.read(ours, 1000).decode())
                    for line in lines:
                        os.write(ours, self.answer(line.strip()).encode())

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            with rotctld("-m", self.model, "-r", os.ttyname(theirs), *flags) as address:
                yield address
        finally:
            is_done.set()
            thread.join()
            os.close(ours)
            os.close(theirs)
