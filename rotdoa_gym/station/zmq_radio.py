"""Any radio that GNU Radio drives, through its ZeroMQ PUB sink."""

import time
from collections.abc import Sequence

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.extras import require_extra
from rotdoa_gym.physics.arrays import MAX_ELEMENTS
from rotdoa_gym.station.devices import DeviceError, describe

_VALUE_BYTES = 8  # complex64
# With pass_tags, a message begins with these bytes, an offset and a count of tags.
_TAGS_MARK, _TAG_COUNT = b"\xf0\x5f\x01", slice(11, 19)
_LONGEST_FRAME_S = 1.0  # A longer silence is a pause, which says nothing of later samples.
_FRAMES_PER_SILENCE = 1.5  # A frame's own burst takes up a part of its time.


class ZmqRadio:
    """A radio whose samples come from a ZeroMQ PUB sink, as vectors of `complex64`.

    It only listens. A PUB socket queues old samples for a slow subscriber, at both ends. So each
    `read` subscribes afresh. A sender that is silent between bursts has been gathering samples
    meanwhile, so `read` drops what arrives within `latency_s` and the longest such silence.

    Args:
        address: The sink's, as `tcp://host:port`. There is no default.
        channels: How many the sink sends: the length of its vectors.
        order: For each element in turn, the index of its channel. Other channels are left out.
        latency_s: The longest that a sample takes from the antenna to the sink.
        timeout_s: How long the sink may stay silent. A KrakenSDR pauses for 4.4 s to calibrate.
        sample_rate_hz: For a recording. The stream does not say.
        carrier_hz: Likewise.

    Raises:
        ValueError: An argument is outside its limits.
        ModuleNotFoundError: The `station` extra is not installed.
    """

    def __init__(
        self,
        address: str,
        channels: int,
        *,
        order: Sequence[int] | None = None,
        latency_s: float = 0.1,
        timeout_s: float = 10.0,
        sample_rate_hz: float | None = None,
        carrier_hz: float | None = None,
    ):
        require_extra("station", "ZmqRadio")
        if not str(address).startswith(("tcp://", "ipc://")) or "*" in address:
            raise InputError(f"address must be like tcp://127.0.0.1:5555, not {address!r}.")
        self._address = address
        self._channels = checks.integer("channels", channels, 1, MAX_ELEMENTS)
        self._order = [
            checks.integer("each of order", index, 0, self._channels - 1)
            for index in (range(self._channels) if order is None else order)
        ]
        if len(set(self._order)) < len(self._order):
            raise InputError(f"order names a channel twice: {self._order}.")
        self._latency_s = checks.number("latency_s", latency_s, 0, 60)
        self._timeout_s = checks.number("timeout_s", timeout_s, 0.01, 3600)
        self._silence_s = _LONGEST_FRAME_S  # Between bursts, as the last read found it
        optional = checks.optional(checks.number)
        self.sample_rate_hz = optional("sample_rate_hz", sample_rate_hz, 1, 1e12)
        self.carrier_hz = optional("carrier_hz", carrier_hz, 1, 1e15)

    def __str__(self) -> str:
        return f"at {self._address}"

    def read(self, samples: int) -> Array:
        """Return so many fresh samples of each element's channel, with shape (L, samples)."""
        import zmq

        samples = checks.integer("samples", samples, 1, 2**31)
        blocks: list[Array] = []
        count, advice = 0, "Is the flowgraph running, with a PUB sink there?"
        called_s = heard_s = time.monotonic()
        longest_silence_s = 0.0
        context: zmq.Context[zmq.Socket[bytes]] = zmq.Context.instance()
        with context.socket(zmq.SUB) as socket:
            socket.linger, socket.ipv6 = 0, "[" in self._address
            socket.subscribe(b"")
            try:
                socket.connect(self._address)
            except zmq.ZMQError as error:
                raise DeviceError(f"{describe('radio', self)} cannot be reached: {error}") from None
            while count < samples:
                left_s = heard_s + self._timeout_s - time.monotonic()
                if left_s < 0 or not socket.poll(round(1000 * left_s)):
                    silence = f"sent no samples for {self._timeout_s:g} s"
                    raise DeviceError(f"{describe('radio', self)} {silence}. {advice}")
                block = self._snapshots_in(socket.recv_multipart()[-1])  # Any key comes first.
                if block is None:
                    advice = "Its messages carry tags, which are not read. Turn pass_tags off."
                elif len(block):
                    now_s = time.monotonic()
                    longest_silence_s, heard_s = max(longest_silence_s, now_s - heard_s), now_s
                    frame_s = _FRAMES_PER_SILENCE * max(longest_silence_s, self._silence_s)
                    if blocks or now_s - frame_s - self._latency_s > called_s:
                        blocks.append(block)
                        count += len(block)
        self._silence_s = min(longest_silence_s, _LONGEST_FRAME_S)
        return np.concatenate(blocks)[:samples, self._order].T

    def _snapshots_in(self, message: bytes) -> Array | None:
        """A message's samples, with a row for each snapshot. None if tags hide where they begin."""
        if message.startswith(_TAGS_MARK):
            if any(message[_TAG_COUNT]):
                return None
            message = message[_TAG_COUNT.stop :]
        if len(message) % (_VALUE_BYTES * self._channels):
            raise DeviceError(
                f"{describe('radio', self)} sent {len(message):,} bytes, which is no whole number "
                f"of snapshots of {self._channels} channels. The sink must send complex vectors "
                "whose length is channels."
            )
        return np.frombuffer(message, "<c8").reshape(-1, self._channels)
