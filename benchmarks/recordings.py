"""`estimate_directions` on the faults of real radios: python -m benchmarks.recordings

It prints the trials that are right on each array, the false alarms, the time and memory, and the
accuracy beside doa_py's MUSIC.
"""

import argparse
import time
import tracemalloc
import warnings

import numpy as np

from rotdoa_gym import estimate_direction, estimate_directions
from rotdoa_gym.evaluation.tables import markdown
from tests.radios import ARRAYS, FAULTS, gaussian, is_right, record, two_sources


def trials(count: int) -> str:
    rows = [
        [
            fault,
            *(
                str(sum(is_right(fault, name, seed) for seed in range(1000, 1000 + count)))
                for name in ARRAYS
            ),
        ]
        for fault in FAULTS
    ]
    return markdown([f"right, of {count}", *ARRAYS], rows)


def false_alarms(count: int) -> str:
    generator, rows = np.random.default_rng(1), []
    for snapshots in (1, 16, 1024):
        cells = []
        for positions in ARRAYS.values():
            gains = 10 ** (generator.normal(scale=2, size=(count, len(positions), 1)) / 20)
            found = (
                estimate_directions(
                    each * gaussian(generator, len(each), snapshots), positions=positions
                )
                for each in gains
            )
            cells.append(str(sum(any(each.resolved for each in sources) for sources in found)))
        rows.append([f"K = {snapshots}", *cells])
    return markdown([f"noise alone: `resolved`, of {count}", *ARRAYS], rows)


def uncalibrated_lines(count: int) -> str:
    generator, rows = np.random.default_rng(2), []
    for elements in (2, 3, 4, 5, 6, 8):
        cells = []
        for spread_deg in (5, 1000):
            resolved = wrong = 0
            for _ in range(count):
                sine = generator.uniform(-0.8, 0.8)
                errors = np.radians(spread_deg) * generator.normal(size=elements)
                wave = np.exp(1j * (np.pi * sine * np.arange(elements) + errors))
                samples = 3 * wave[:, None] * gaussian(generator, 1, 256) + gaussian(
                    generator, elements, 256
                )
                found = estimate_direction(samples, (elements, 1))
                resolved += found.resolved
                wrong += (
                    found.resolved and abs(found.line_angle_deg - np.degrees(np.arcsin(sine))) > 5
                )
            cells.append(f"{(resolved if spread_deg == 5 else wrong) / count:.1%}")
        rows.append([str(elements), *cells])
    return markdown(
        ["elements", "5° of phase error: `resolved`", "random phases: `resolved` and over 5° off"],
        rows,
    )


def cost() -> str:
    rows = []
    for side, snapshots in ((7, 4096), (7, 40_960), (32, 4096)):
        generator = np.random.default_rng(0)
        positions = 0.5 * np.mgrid[:side, :side].reshape(2, -1).T[:, ::-1]
        samples = record(positions, two_sources(generator, 2), [10, 0], snapshots, generator)
        times_s = []
        for _ in range(9 if side < 10 else 2):
            began_s = time.perf_counter()
            estimate_directions(samples, (side, side))
            times_s.append(time.perf_counter() - began_s)
        tracemalloc.start()
        estimate_directions(samples, (side, side))
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        sizes = f"{peak_mb:.0f} MB, beside {samples.nbytes / 1e6:.0f} MB of samples"
        rows.append([f"{side}×{side}, K = {snapshots:,}", f"{1e3 * min(times_s):,.0f} ms", sizes])
    return markdown(["two sources", "time", "memory"], rows)


def against_music(count: int) -> str:
    from doa_py.algorithm import music
    from doa_py.arrays import UniformLinearArray
    from scipy.signal import find_peaks

    generator, grid_deg, rows = np.random.default_rng(3), np.arange(-60, 60, 0.005), []
    positions, array = ARRAYS["8×1"], UniformLinearArray(m=8, dd=0.5)
    cases = {
        "unrelated, 10 and 0 dB": ([-20, 15], [10, 0], False),
        "unrelated, −5 dB each": ([-20, 15], [-5, -5], False),
        "unrelated, 10 dB each, 8° apart": ([0, 8], [10, 10], False),
        "copies of one signal, 10 and 4 dB": ([-20, 15], [10, 4], True),
    }
    for label, (angles_deg, snrs_db, coherent) in cases.items():
        cosines, errors = np.c_[np.sin(np.radians(angles_deg)), [0, 0]], []
        for _ in range(count):
            samples = record(positions, cosines, snrs_db, 256, generator, coherent)
            found = estimate_directions(samples, (8, 1))[:2]
            ours = np.array([each.line_angle_deg for each in found])
            # Its phases fall along the array, and a wavelength is 1 at this frequency.
            spectrum = music(samples.conj(), 2, array, 3e8, grid_deg)
            peaks = find_peaks(spectrum)[0]
            theirs = grid_deg[peaks[np.argsort(spectrum[peaks])[-2:]]]
            errors.append([np.sort(np.resize(each, 2)) - angles_deg for each in (ours, theirs)])
        rows.append(
            [label, *(f"{each:.3f}" for each in np.sqrt(np.mean(np.square(errors), (0, 2))))]
        )
    return markdown(["RMSE (°) on 8×1, K = 256", "ours", "MUSIC, told the count"], rows)


def main() -> None:
    tables = {
        "trials": lambda: trials(36),
        "false-alarms": lambda: false_alarms(400),
        "lines": lambda: uncalibrated_lines(1000),
        "cost": cost,
        "music": lambda: against_music(200),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    warnings.filterwarnings("ignore", ".* dead in")
    for name in parser.parse_args().only:
        print(tables[name](), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
