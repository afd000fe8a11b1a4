"""`rotdoa-bearings`."""

import argparse
import math
import re
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import numpy as np

from agents.commands.common import bare_parser, expanded, flags_of, run_command
from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.rendering.style import save_figure
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.progress import Progress
from rotdoa_gym.evaluation.records import write_csv
from rotdoa_gym.evaluation.tables import markdown
from rotdoa_gym.files import Json, atomic_write, require_writable, write_text
from rotdoa_gym.readers.positions import read_positions
from rotdoa_gym.recordings.bearings.drawing import bearings_figure
from rotdoa_gym.recordings.bearings.find import MAX_CHANNELS, Bearings, Source, find_bearings
from rotdoa_gym.recordings.directions.array import Geometry, check_geometry
from rotdoa_gym.recordings.formats.raw import RAW_FORMATS, name_of

_EXAMPLES = """examples:
  rotdoa-bearings flight.sigmf-meta --out results/flight
  rotdoa-bearings capture.cf32 --array-shape 2,2 --sample-rate 40e6 --band 2e6 12e6
  rotdoa-bearings ch0.cfile ch1.cfile ch2.cfile ch3.cfile --array-shape 2,2
  rotdoa-bearings kraken.iqf --ring 5 0.125 --metres"""
_SOURCE_COLUMNS = (
    "file",
    "source",
    "azimuth_deg",
    "elevation_deg",
    "error_deg",
    "low_hz",
    "high_hz",
    "duty",
    "snr_db",
    "azimuth_error_deg",
    "mirror_azimuth_deg",
)
_CSV_LINE, _CSV_CHUNK = "%.9g,%.12g,%.3f,%.3f,%.1f,%d\n", 50_000


def _numbers(text: str) -> list[float]:
    return [float(part) for part in re.split("[,x×]", text.lower())]


def build_parser() -> argparse.ArgumentParser:
    parser = bare_parser("Find the bearings of the sources in an array's recording.", _EXAMPLES)
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # Or -5e6 is taken for a flag.
    add = parser.add_argument
    kinds = "SigMF, raw samples, Heimdall's frames, .npy or .mat; or a file for each channel"
    add("file", nargs="+", help=kinds)
    add("--out", type=Path, metavar="DIR", help="write sources.csv, detections.csv and a picture")
    add("--band", type=float, nargs=2, metavar="HZ", help="look between these frequencies")
    add("--time", type=float, nargs=2, metavar="S", help="look between these times")
    add("--calibration", type=Path, metavar="FILE", help="what rotdoa-station calibrate wrote")

    group = parser.add_argument_group("the array, if the file does not say")
    add = group.add_mutually_exclusive_group().add_argument
    add("--array-shape", type=_numbers, metavar="M,N", help="an upright grid, or with N = 1 a line")
    add(
        "--positions",
        nargs="+",
        metavar="X,Y,Z",
        help="each element's place: to the right, ahead and up. Or a file with columns of x and z",
    )
    add(
        "--ring",
        type=float,
        nargs=2,
        metavar=("COUNT", "RADIUS"),
        help="a level ring, with the first element ahead and the others clockwise from above",
    )
    add = group.add_argument
    add("--spacing", type=float, metavar="D", help="of --array-shape (default: half a wavelength)")
    add("--metres", action="store_true", help="those lengths are in metres, and not wavelengths")

    add = parser.add_argument_group("the samples, if the file does not say").add_argument
    add("--sample-rate", type=float, metavar="HZ")
    add("--carrier", type=float, metavar="HZ")
    add("--format", metavar="F", help=f"of raw samples: {', '.join(RAW_FORMATS)}")
    add("--channels", type=int, metavar="N", help="in each file (default: the elements, or one)")
    add("--partial", action="store_true", help="a raw file may end within a snapshot")
    add("--variable", metavar="NAME", help="the samples' name in a .mat")
    add("--real", action="store_true", help="accept real samples, and use their positive half")
    return parser


def _ring(count: float, radius: float) -> Array:
    count = checks.integer("the count of --ring", count, 3, MAX_CHANNELS)
    radius = checks.number("the radius of --ring", radius, 1e-6, 1e6)
    turns = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.sin(turns), np.cos(turns), np.zeros(count)])


def _positions(words: Sequence[str], in_metres: bool) -> Array:
    if len(words) == 1 and (path := Path(words[0]).expanduser()).is_file():
        return read_positions(path, in_metres)
    with suppress(ValueError):
        return np.reshape([_numbers(word) for word in words], (len(words), 3))
    raise InputError(
        "--positions takes X,Y,Z for each element, or one file. A level array has Z = 0."
    )


def _geometry_arguments(options: argparse.Namespace) -> Json:
    if options.spacing is not None and options.array_shape is None:
        raise InputError("--spacing belongs to --array-shape. Give that too.")
    if options.array_shape and not options.metres:
        spacing = 0.5 if options.spacing is None else options.spacing
        return {"array_shape": options.array_shape, "spacing": spacing}
    if options.array_shape:
        if options.spacing is None:
            raise InputError("With --metres, --array-shape needs --spacing.")
        halves = check_geometry(options.array_shape, 0.5, None).positions
        positions = 2 * checks.number("--spacing", options.spacing, 1e-6, 1e6) * halves
    elif options.ring:
        positions = _ring(*options.ring)
    elif options.positions:
        positions = _positions(options.positions, options.metres)
    else:
        return {}
    return {"positions_m" if options.metres else "positions": positions}


def _describe(geometry: Geometry) -> str:
    """Say how the array was understood, so that a user can spot a mistake."""
    if len(geometry.axes) == 2:
        shape = "a level plane" if abs(geometry.front[2]) > 0.9 else "an upright plane"
    else:
        shape = "a line" if len(geometry.axes) == 1 else "a solid"
    return f"{len(geometry)} elements in {shape}, {geometry.aperture:.3g} wavelengths across"


def _band_text(source: Source, has_rate: bool) -> str:
    low, high = source.band_hz
    if not has_rate:
        return f"{low:.3f} to {high:.3f} of the rate"
    places = max(1 - math.floor(math.log10((high - low) / 1e6)), 1)
    return f"{low / 1e6:.{places}f} to {high / 1e6:.{places}f} MHz"


def _table(found: Bearings) -> str:
    if not found.sources:
        return "No source was found."
    rows = []
    for number, source in enumerate(found.sources):
        errors_deg = source.error_deg, source.azimuth_error_deg
        angles_deg = source.azimuth_deg, source.elevation_deg, *errors_deg
        angles = ["–" if math.isnan(each) else f"{each:.2f}°" for each in angles_deg]
        if not math.isnan(source.mirror_azimuth_deg):
            angles[0] += f" or {source.mirror_azimuth_deg:.2f}°"
        band = _band_text(source, found.sample_rate_hz is not None)
        rows.append([str(number), *angles, band, f"{source.duty:.0%}", f"{source.snr_db:.0f} dB"])
    frame = "north and the horizon" if found.has_poses else "the array's +y and its x–y plane"
    header = ["source", "azimuth", "elevation", "error", "azimuth error", "band", "duty", "SNR"]
    return f"{markdown(header, rows)}\n\nAngles are from {frame}. Azimuth is clockwise."


def _write(found: Bearings, name: str, out: Path) -> None:
    rows = []
    for number, source in enumerate(found.sources):
        angles_deg = source.azimuth_deg, source.elevation_deg, source.error_deg
        values = [name, number, *angles_deg, *source.band_hz, source.duty, source.snr_db]
        values += [source.azimuth_error_deg, source.mirror_azimuth_deg]
        rows.append(dict(zip(_SOURCE_COLUMNS, values, strict=True)))
    if rows:
        write_csv(out / "sources.csv", rows)
    else:
        write_text(out / "sources.csv", ",".join(_SOURCE_COLUMNS) + "\n")
    detections = found.detections
    with atomic_write(out / "detections.csv") as scratch, open(scratch, "w") as lines:
        lines.write(",".join(detections.dtype.names or ()) + "\n")
        for chunk in np.array_split(detections, 1 + len(detections) // _CSV_CHUNK):
            lines.writelines(_CSV_LINE % row for row in chunk.tolist())
    save_figure(bearings_figure(found, name), out / "bearings.png")


def _run(options: argparse.Namespace) -> None:
    geometry, paths = _geometry_arguments(options), list(map(Path, expanded(options.file)))
    if options.out:
        require_writable(options.out)
    with ExitStack() as stack:
        bars: list[Progress] = []

        def show(done: int, total: int) -> None:
            if not bars:
                bars.append(stack.enter_context(Progress("reading", total, "samples")))
            bars[0].update(done - bars[0].done)

        found = find_bearings(
            paths,
            **geometry,
            calibration=options.calibration,
            sample_rate_hz=options.sample_rate,
            carrier_hz=options.carrier,
            band_hz=options.band,
            time_s=options.time,
            format=options.format,
            channels=options.channels,
            variable=options.variable,
            partial=options.partial,
            real=options.real,
            on_progress=show,
        )
    detections = f"{len(found.detections):,} detections"
    described = f"{_describe(found._geometry)}, and {detections}"
    print(f"Read {name_of(paths)}: {described}.", file=sys.stderr)
    if found.sample_rate_hz is None:
        print("With no --sample-rate, times are in samples, and not seconds.", file=sys.stderr)
    print(_table(found))
    if options.out:
        _write(found, name_of([Path(each.name) for each in paths]), options.out)
        print(f"Wrote {options.out}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    flags = flags_of(options) | {"positions": "--positions (or --ring)"}
    return run_command(partial(_run, options), "Nothing was written.", flags)


if __name__ == "__main__":
    sys.exit(main())
