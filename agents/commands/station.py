"""`rotdoa-station`."""

import argparse
import json
import math
import sys
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from agents.commands.common import (
    add_settings,
    bare_parser,
    flags_of,
    read_assignments,
    run_command,
)
from agents.commands.station_devices import add_device_options, open_devices, transmitter_off
from agents.environments import resolved
from agents.loading import load_policy
from baselines.registry import arguments_for, baselines_of
from rotdoa_gym.envs.rendering.style import require_picture, save_figure
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import Json, require_writable, require_writable_file
from rotdoa_gym.physics.geometry import array_normal
from rotdoa_gym.station.devices import exiting_on_signals
from rotdoa_gym.station.drawing import sky_with_looks
from rotdoa_gym.station.listener import Look
from rotdoa_gym.station.mount import GimbalPose
from rotdoa_gym.station.results import Bearing, Fix, TrackPoint, bearing_of
from rotdoa_gym.station.simulated import SimulatedRadio
from rotdoa_gym.station.station import Station, station_task

_EXAMPLES = """examples:
  rotdoa-station fix --simulate --plot sky.png
  rotdoa-station calibrate --rotctld 127.0.0.1:4533 --zmq tcp://127.0.0.1:5555 \\
      --set array_shape=4,4 --out calibration.json
  rotdoa-station follow --simulate --policy ppo --json

The exit status is 1 if a fix is not confirmed, and 2 after an error."""
_SIMULATED_FOLLOW_S = 20.0
_MAX_DRAWN = 5000  # The latest looks and bearings, so that a long run's memory stays flat
_OWN_OPTIONS = {"out": "calibrate", "source": "calibrate", "duration": "follow"}


def build_parser() -> argparse.ArgumentParser:
    parser = bare_parser("Find or follow a transmitter with a real gimbal and radio.", _EXAMPLES)
    add = parser.add_argument
    add(
        "job",
        choices=["calibrate", "fix", "follow"],
        help="find the channels' gains by turning, find a source that stands still, or follow one",
    )
    add("--env", metavar="ID", help="default: RotDOA-v0, or to follow, RotDOA-Track-v0")
    add_settings(parser)
    add("--policy", metavar="P", help="as for rotdoa-evaluate (default: the best hand-written)")
    add("--calibration", type=Path, metavar="FILE", help="what calibrate wrote")
    add("--measure-noise", action="store_true", help="first measure the radio's own noise")
    add("--samples", type=int, default=4096, metavar="N", help="in a dwell (default: 4096)")
    add("--record", type=Path, metavar="FILE", help="record every dwell as SigMF")
    add("--json", action="store_true", help="print each result as a line of JSON")
    add("--plot", type=Path, metavar="FILE", help="draw the sky with the looks and the result")
    add("--out", type=Path, metavar="FILE", help="calibrate's file (default: calibration.json)")
    add(
        "--source",
        type=float,
        nargs=2,
        metavar=("AZIMUTH", "ELEVATION"),
        help="for calibrate, the transmitter's direction in degrees, if it is known",
    )
    add("--duration", type=float, metavar="S", help="how long to follow (default: until Ctrl-C)")
    add_device_options(parser)
    return parser


class _Display:
    """Shows a station's work as it goes, and keeps the latest of it for a picture."""

    def __init__(self, as_json: bool, shows_poses: bool):
        self._as_json, self._shows_poses = as_json, shows_poses
        self.looks: deque[Look] = deque(maxlen=_MAX_DRAWN)
        self.bearings: deque[Bearing] = deque(maxlen=_MAX_DRAWN)
        self._shown: tuple[float, float, bool] | None = None

    def look(self, look: Look) -> None:
        """Print a line for each new pose, and when something is first heard there."""
        self.looks.append(look)
        pose, is_heard = (look.azimuth_deg, look.elevation_deg), look.snr_db is not None
        if self._shows_poses and self._shown not in ((*pose, True), (*pose, is_heard)):
            self._shown = (*pose, is_heard)
            heard = f"a signal at {look.snr_db:.0f} dB" if is_heard else "nothing"
            print(f"{self._pose_text()}: {heard}", file=sys.stderr, flush=True)

    def _pose_text(self) -> str:
        look = self.looks[-1]
        angles = f"{look.azimuth_deg % 360:5.1f}°, {look.elevation_deg:5.1f}°"
        return f"{look.time_s:7.1f} s, facing {angles}"

    def result(self, text: str, fields: Json) -> None:
        print(json.dumps(_plain(fields), allow_nan=False) if self._as_json else text, flush=True)

    def fix(self, fix: Fix) -> None:
        self.bearings.append(fix)
        verdict = "Confirmed." if fix.confirmed else f"NOT confirmed. {fix.reason}"
        found = _angles_text(fix).capitalize() if math.isfinite(fix.azimuth_deg) else "No direction"
        self.result(f"{found}, after {fix.elapsed_s:.1f} s. {verdict}", vars(fix))

    def track_point(self, point: TrackPoint) -> None:
        look, text = self.looks[-1], "searching"
        if point.locked:
            self.bearings.append(point)
            verdict = "confirmed" if point.confirmed else "NOT confirmed"
            text = f"locked at {_angles_text(point)}, {verdict}"
            text += "" if point.detected else ", not heard now"
        pose = {"gimbal_azimuth_deg": look.azimuth_deg, "gimbal_elevation_deg": look.elevation_deg}
        self.result(f"{self._pose_text()}: {text}", vars(point) | pose | {"snr_db": look.snr_db})


def _angles_text(bearing: Bearing) -> str:
    angles = f"azimuth {bearing.azimuth_deg:.2f}°, elevation {bearing.elevation_deg:.2f}°"
    return f"{angles}, ±{bearing.error_deg:.2f}°"


def _plain(value: object) -> object:
    """A value as JSON takes it, with None for NaN."""
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else None
    return None if isinstance(value, float) and math.isnan(value) else value


def _calibrate(station: Station, options: argparse.Namespace, display: _Display) -> None:
    direction = options.source and array_normal(*GimbalPose(*options.source).radians)
    found = station.calibrate(direction)
    found.save(options.out)
    display.bearings.append(bearing_of(found.direction, 0.0, 0.0))
    azimuth_deg = found.azimuth_deg % 360
    text = (
        f"Calibrated on a source at azimuth {azimuth_deg:.2f}°, elevation "
        f"{found.elevation_deg:.2f}°, with a fit of {found.fit:.1%}. Wrote {options.out}"
    )
    angles = {"azimuth_deg": azimuth_deg, "elevation_deg": found.elevation_deg}
    rest = {"fit": found.fit, "unsettled": found.unsettled, "file": str(options.out)}
    display.result(text, {"direction": found.direction, **angles, **rest})


def _check_options(options: argparse.Namespace) -> None:
    """Check all that can be checked before the gimbal moves, and fill in the defaults."""
    for name, job in _OWN_OPTIONS.items():
        if getattr(options, name) is not None and options.job != job:
            raise InputError(f"--{name} is for {job} alone. Leave it out.")
    if options.job == "calibrate":
        options.out = options.out or Path("calibration.json")
        require_writable_file(options.out)
    if options.plot:
        require_picture("--plot", options.plot)
        require_writable(options.plot.parent)
    if options.simulate and options.duration is None:
        options.duration = _SIMULATED_FOLLOW_S
    options.env = options.env or ("RotDOA-Track-v0" if options.job == "follow" else "RotDOA-v0")


def _run(options: argparse.Namespace, display: _Display) -> None:
    _check_options(options)
    env_id, arguments = resolved(options.env, read_assignments("--set", options.set))
    task, rules = station_task(env_id, arguments)  # It refuses before any connection.
    name = options.policy or baselines_of(task).strongest
    with exiting_on_signals(), ExitStack() as stack:
        gimbal, radio = open_devices(options, task, rules, stack)
        station = Station(
            env_id,
            gimbal,
            radio,
            samples=options.samples,
            calibration=options.calibration,
            record=options.record,
            on_dwell=display.look,
            **arguments | arguments_for(name, task),
        )
        policy = load_policy(name, station)
        stack.callback(station.close)
        if options.plot:  # Also after Ctrl-C, which is how following ends
            stack.callback(_draw, options, display)
        if options.measure_noise:
            with transmitter_off(radio):
                station.measure_noise()
        if options.job == "calibrate":
            _calibrate(station, options, display)
        elif options.job == "fix":
            display.fix(station.fix(policy))
        else:
            for point in station.follow(policy, options.duration):
                display.track_point(point)
        if isinstance(radio, SimulatedRadio):
            truth = bearing_of(radio.direction, 0.0, 0.0)
            angles = f"azimuth {truth.azimuth_deg:.2f}°, elevation {truth.elevation_deg:.2f}°"
            print(f"The simulated transmitter is at {angles}.", file=sys.stderr)


def _draw(options: argparse.Namespace, display: _Display) -> None:
    if display.looks:
        title = f"{options.job} on {options.env}" + (", simulated" if options.simulate else "")
        save_figure(sky_with_looks(display.looks, display.bearings, title), options.plot)
        print(f"Drew {options.plot}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    display = _Display(options.json, shows_poses=options.job != "follow")
    status = run_command(
        partial(_run, options, display), "The gimbal was told to stop.", flags_of(options)
    )
    is_unconfirmed = any(isinstance(each, Fix) and not each.confirmed for each in display.bearings)
    return status or int(is_unconfirmed)


if __name__ == "__main__":
    sys.exit(main())
