"""Bearings from made-up captures of a drone beside Wi-Fi: python -m benchmarks.bearings [--gb 2]

The two are anywhere within 50° of an upright array's boresight, or 20° to 60° above a level one,
and at least 20° apart. With --gb, it times the command on a file of that size, and on a tenth.
"""

import argparse
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

from rotdoa_gym import find_bearings, model
from rotdoa_gym.evaluation.tables import markdown
from tests.captures import ARRAYS, DRONE, RATE_HZ, WIFI, capture, clean_capture
from tests.stations import off_deg

# A child's ru_maxrss starts from its parent's size, so it reads its own peak, as Linux keeps it.
_MEASURED = """
import time
from agents.commands.bearings import main
main()
print(time.process_time(), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def two_places(generator: np.random.Generator, is_level: bool) -> np.ndarray:
    low, high = ([-180, 20], [180, 60]) if is_level else ([-40, -30], [40, 30])
    while True:
        places = generator.uniform(low, high, (2, 2))
        if off_deg(model.direction(*places[0]), model.direction(*places[1])) > 20:
            return places


def accuracy(trials: int) -> str:
    rows = []
    for name, positions in ARRAYS.items():
        right, errors_deg, stray_cells, noise_sources = 0, [], 0, 0
        for seed in range(trials):
            places = two_places(np.random.default_rng([seed, 1]), "level" in name)
            sources = [(*places[0], WIFI), (*places[1], DRONE)]
            samples = capture(positions, sources, seed, length=2**19)
            found = find_bearings(samples, positions=positions, sample_rate_hz=RATE_HZ)
            right += len(found.sources) == 2
            pairs = zip(found.sources, places, strict=False)
            errors_deg += [
                off_deg(source.direction, model.direction(*place)) for source, place in pairs
            ]
            stray_cells += np.mean(found.detections["source"] < 0) / trials
            noise = capture(positions, [], seed, length=2**18, roll_off=True)
            noise_sources += len(find_bearings(noise, positions=positions).sources)
        errors = f"{np.median(errors_deg):.2f}°, {max(errors_deg):.2f}°"
        rows.append(
            [name, f"{right} of {trials}", errors, f"{stray_cells:.2%}", str(noise_sources)]
        )
    header = ["array", "just the two", "median and worst error", "stray cells", "sources in noise"]
    return markdown(header, rows)


def false_warnings(captures: int, length: int) -> str:
    warned = 0
    for seed in range(captures):
        samples, positions = clean_capture(seed, length)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            find_bearings(samples, positions=positions, sample_rate_hz=RATE_HZ)
        warned += bool(caught)
        for each in caught:
            print(f"Capture {seed}: {each.message}", file=sys.stderr)
    return f"{warned} of {captures} clean captures of {length:,} samples get a warning."


def scaling(gigabytes: float) -> str:
    rows = []
    for name, shape in (("2×2", "2,2"), ("4×4", "4,4")):
        piece = capture(ARRAYS[name], [(-25, 30, DRONE), (35, 12, WIFI)], length=2**19).T.tobytes()
        for size in (gigabytes / 10, gigabytes):
            with tempfile.TemporaryDirectory() as folder:
                path, pieces = Path(folder, "long.cf32"), round(size * 1e9 / len(piece))
                with open(path, "wb") as file:
                    file.writelines([piece] * pieces)
                words = [
                    str(path),
                    "--array-shape",
                    shape,
                    "--sample-rate",
                    "40e6",
                    "--out",
                    folder,
                ]
                printed = subprocess.check_output([sys.executable, "-c", _MEASURED, *words])
                seconds, peak_kb = map(float, printed.splitlines()[-1].split())
                sources = len(Path(folder, "sources.csv").read_text().splitlines()) - 1
            values = pieces * len(piece) / 8
            row = [name, f"{8 * values / 1e9:.2f} GB", f"{seconds:.1f} s"]
            row += [
                f"{values / seconds / 1e6:.0f} M",
                f"{peak_kb / 1e3:.0f} MB",
                str(sources),
            ]
            rows.append(row)
    return markdown(["array", "file", "time", "samples a second", "memory", "sources"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--trials", type=int, default=30)
    parser.add_argument("--gb", type=float)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.gb:
        print(scaling(options.gb))
    else:
        print(accuracy(options.trials), end="\n\n")
        for length in (128, 256, 4096, 65_536):
            print(false_warnings(1000, length))


if __name__ == "__main__":
    main()
