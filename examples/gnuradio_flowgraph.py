"""A GNU Radio flowgraph that publishes an array's channels for RotDOA's ZmqRadio.

As it stands, its source is simulated, and follows the rotator of a rotctld. Run it with the Python
that has GNU Radio, which need not have RotDOA:

    rotctld -m 1 -T 127.0.0.1 -t 4533 &
    python3 gnuradio_flowgraph.py --rotctld 127.0.0.1:4533 --zmq tcp://127.0.0.1:5555 &
    rotdoa-station fix --rotctld 127.0.0.1:4533 --zmq tcp://127.0.0.1:5555 --set array_shape=4,4
"""

import argparse
import socket
import time

import numpy as np
from gnuradio import blocks, gr, zeromq

COLUMNS, ROWS, SPACING = 4, 4, 0.5
CHANNELS = COLUMNS * ROWS
SAMPLE_RATE_HZ = 100e3


def unit_vector(azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    return np.array([np.sin(azimuth), np.cos(azimuth), np.tan(elevation)]) * np.cos(elevation)


class SimulatedArray(gr.sync_block):
    """One transmitter, as an array on the rotator hears it. The input only sets the pace."""

    def __init__(self, rotctld, source):
        super().__init__("simulated array", [np.complex64], [np.complex64] * CHANNELS)
        host, _, port = rotctld.rpartition(":")
        self.rotator = socket.create_connection((host, int(port))).makefile("rw")
        self.source, self.generator = source, np.random.default_rng(0)
        # Seen from behind, channel 0 is at the bottom left, and each row runs to the right.
        self.rows, self.columns = np.divmod(np.arange(CHANNELS), COLUMNS)
        gains_db, phases_deg = self.generator.normal(0, [[2], [3]], (2, CHANNELS))
        self.gains = 0.01 * 10 ** (gains_db / 20) * np.exp(1j * np.radians(phases_deg))

    def response(self):
        print("p", file=self.rotator, flush=True)
        azimuth_deg, elevation_deg = (float(self.rotator.readline()) for _ in range(2))
        ahead, right = unit_vector(azimuth_deg, elevation_deg), unit_vector(azimuth_deg + 90, 0)
        up = np.cross(right, ahead)
        cycles = SPACING * (self.columns * (self.source @ right) + self.rows * (self.source @ up))
        return 3 * max(self.source @ ahead, 0) ** 2 * np.exp(2j * np.pi * cycles)

    def work(self, inputs, outputs):
        count = len(inputs[0])
        draws = self.generator.normal(size=(CHANNELS + 1, count, 2)) @ [1, 1j] / np.sqrt(2)
        heard = np.outer(self.response(), draws[-1]) + draws[:-1] + 0.5  # With a DC offset
        for output, gain, channel in zip(outputs, self.gains, heard, strict=True):
            output[:] = gain * channel
        return count


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rotctld", required=True, metavar="HOST:PORT")
    parser.add_argument("--zmq", required=True, metavar="tcp://HOST:PORT", help="to publish at")
    parser.add_argument("--source", type=float, nargs=2, default=[40, 25], metavar="DEG")
    options = parser.parse_args()
    graph, size = gr.top_block(), gr.sizeof_gr_complex

    # YOUR RADIO GOES HERE, in place of these three lines: a block with one phase-coherent output
    # for each element, such as uhd.usrp_source. Filter and decimate to the signal's band after it.
    radio = SimulatedArray(options.rotctld, unit_vector(*options.source))
    pace = blocks.null_source(size), blocks.throttle(size, SAMPLE_RATE_HZ)
    graph.connect(*pace, radio)

    vectors = blocks.streams_to_vector(size, CHANNELS)
    for channel in range(CHANNELS):
        graph.connect((radio, channel), (vectors, channel))
    graph.connect(vectors, zeromq.pub_sink(size, CHANNELS, options.zmq, pass_tags=False))
    graph.start()
    print(f"Publishing {CHANNELS} channels at {options.zmq}. Ctrl-C stops it.", flush=True)
    try:
        while True:
            time.sleep(1)
    except KeyboardInterrupt:
        graph.stop()
        graph.wait()


if __name__ == "__main__":
    main()
