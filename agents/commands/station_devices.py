"""The devices of `rotdoa-station`, real or simulated, from its options."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.station_rules import StationRules
from rotdoa_gym.errors import InputError
from rotdoa_gym.station import Rotctld, SimulatedGimbal, SimulatedRadio, ZmqRadio
from rotdoa_gym.station.devices import Gimbal, Radio

_SIMULATED_RATE_DEG_S = 3.0


def _indices(text: str) -> list[int]:
    return [int(part) for part in text.split(",")]


def add_device_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the gimbal").add_argument
    add("--rotctld", metavar="HOST:PORT", help="the address of Hamlib's rotctld")
    add("--north-offset", type=float, default=0, metavar="DEG", help="the azimuth where it reads 0")
    for axis in ("azimuth", "elevation"):
        add(f"--{axis}-range", type=float, nargs=2, metavar="DEG", help="keep it within these")
    add = parser.add_argument_group("the radio").add_argument
    add("--zmq", metavar="tcp://HOST:PORT", help="the address of GNU Radio's ZeroMQ PUB sink")
    add("--channels", type=int, metavar="N", help="how many it sends (default: the elements)")
    add("--order", type=_indices, metavar="I,J,…", help="each element's channel, counted from 0")
    add("--latency", type=float, default=0.1, metavar="S", help="antenna to sink (default: 0.1)")
    add("--timeout", type=float, default=10, metavar="S", help="its longest silence (default: 10)")
    add("--sample-rate", type=float, metavar="HZ", help="for --record")
    add("--carrier", type=float, metavar="HZ", help="for --record")
    add = parser.add_argument_group("with no hardware").add_argument
    add("--simulate", action="store_true", help="use a simulated gimbal, radio and transmitter")
    add("--seed", type=int, default=0, metavar="S", help="for their faults and places (default: 0)")


def open_devices(
    options: argparse.Namespace, task: KernelTask, rules: StationRules, stack: ExitStack
) -> tuple[Gimbal, Radio]:
    """Make the gimbal and the radio. `stack` closes them."""
    if options.simulate:
        if options.rotctld or options.zmq:
            raise InputError("--simulate uses no real device. Leave out --rotctld and --zmq.")
        return _simulated(options, task, rules.uses_two_faces, rules.uav_moves)
    if not (options.rotctld and options.zmq):
        raise InputError(
            "Give the gimbal as --rotctld HOST:PORT and the radio as --zmq tcp://HOST:PORT, "
            "or try it with --simulate."
        )
    radio = ZmqRadio(
        options.zmq,
        options.channels or task.settings.array.elements,
        order=options.order,
        latency_s=options.latency,
        timeout_s=options.timeout,
        sample_rate_hz=options.sample_rate,
        carrier_hz=options.carrier,
    )
    gimbal = Rotctld(
        options.rotctld,
        options.north_offset,
        azimuth_range_deg=options.azimuth_range,
        elevation_range_deg=options.elevation_range,
    )
    return stack.enter_context(gimbal), radio


def _simulated(
    options: argparse.Namespace, task: KernelTask, turns_over: bool, moves: bool
) -> tuple[Gimbal, Radio]:
    """The phases are wholly random if there is a calibration to make or to use."""
    seed = checks.integer("--seed", options.seed, 0, 2**32)
    gimbal = SimulatedGimbal(
        options.azimuth_range or (-180, 450),
        options.elevation_range or (0, 180 if turns_over else 90),
        seed=seed + 1,
    )
    is_calibrating = options.job == "calibrate"
    places = np.random.default_rng([seed, is_calibrating])  # A fix is on another transmitter.
    azimuth_deg, elevation_deg = options.source or places.uniform([0, 10], [360, 50])
    radio = SimulatedRadio(
        gimbal,
        task.settings.array_shape,
        task.settings.spacing,
        positions=task.settings.positions,
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        azimuth_rate_deg_s=_SIMULATED_RATE_DEG_S if moves and not is_calibrating else 0,
        phase_error_deg=180 if is_calibrating or options.calibration else 3,
        seed=seed,
    )
    return gimbal, radio


@contextmanager
def transmitter_off(radio: Radio) -> Iterator[None]:
    """Have the user switch the transmitter off, and on again afterwards."""
    if isinstance(radio, SimulatedRadio):
        snr_db, radio.snr_db = radio.snr_db, None
        yield
        radio.snr_db = snr_db
    else:
        _wait_for_user("Switch the transmitter off, and press Enter.")
        yield
        _wait_for_user("Switch it on again, and press Enter.")


def _wait_for_user(request: str) -> None:
    print(request, file=sys.stderr, flush=True)
    if not sys.stdin.readline():
        raise InputError("--measure-noise waits for Enter, and the input has ended.")
