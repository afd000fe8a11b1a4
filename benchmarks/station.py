"""A station on simulated devices with real ones' faults, and on a measured array.

    python -m benchmarks.station [fixes] [calibration] [following] [confirming] [router] [speed]

The transmitter is at 5 dB, anywhere from 5° to 80° of elevation, or on a city's link. `router`
needs the measurements in the folder that ROTDOA_DATA names.
"""

import argparse
import os
import time
import warnings
from pathlib import Path

import numpy as np

from agents import load_policy
from rotdoa_gym.evaluation.tables import markdown
from rotdoa_gym.files import Json
from rotdoa_gym.station import SimulatedGimbal, Station
from tests.stations import faulty_station, off_deg, router_fixes

CITY = {"env_id": "RotDOA-City-v0", "city": True}
UNCALIBRATED = {"env_id": "RotDOA-Uncalibrated-v0", "highest_deg": 180, "phase_error_deg": 10}
CROSSING: Json = {"azimuth_rate_deg_s": 2}
OWN_NOISE = {"own_noise_db": -10}
# Each row's conditions, policy and faults. "subtracted" has it measure its noise first.
FIXES: list[tuple[str, str, Json]] = [
    ("Open sky", "adaptive", {}),
    ("Open sky", "ppo", {}),
    ("Open sky", "pri-igss", {}),
    ("Heard in 30% of the dwells", "adaptive", {"duty": 0.3}),
    ("Heard in 30% of the dwells", "pri-igss", {"duty": 0.3}),
    ("No source", "adaptive", {"snr_db": None}),
    ("Own noise, no source", "adaptive", OWN_NOISE | {"snr_db": None}),
    ("Own noise and a source", "adaptive", OWN_NOISE),
    ("The same, after measure_noise", "adaptive", OWN_NOISE | {"subtracted": True}),
    ("Random phases, not calibrated", "adaptive", {"phase_error_deg": 180}),
    ("10° of phase error, on its id", "two-face", UNCALIBRATED),
    ("Crossing at 2°/s, on RotDOA-v0", "adaptive", CROSSING),
    ("Crossing at 2°/s, on its id", "adaptive", CROSSING | {"env_id": "RotDOA-Moving-v0"}),
    ("A city, on RotDOA-v0", "adaptive", {"city": True}),
    ("A city, on its id", "survey", CITY),
    ("A city, on its id", "ppo", CITY),
]
TRACKS: dict[str, Json] = {
    "A source that circles at 3°/s": {"azimuth_rate_deg_s": 3},
    "Own noise, no source": OWN_NOISE | {"snr_db": None},
    "Random phases, not calibrated": {"phase_error_deg": 180},
}
CALIBRATIONS = {
    "Like elements": {},
    "Unlike elements": {"unlike_deg": 8},
    "Unlike elements, in a city": {"unlike_deg": 8, "city": True},
}


def one_fix(
    seed: int, shape: tuple[int, int], policy: str, faults: Json
) -> tuple[float, float, bool]:
    faults = dict(faults)
    subtracted = faults.pop("subtracted", False)
    station, radio = faulty_station(seed, shape, **faults)
    if subtracted:
        snr_db, radio.snr_db = radio.snr_db, None
        station.measure_noise()
        radio.snr_db = snr_db
    fix = station.fix(load_policy(policy, station))
    error_deg = 180 if radio.snr_db is None else off_deg(fix.direction, radio.direction)
    return error_deg, fix.error_deg, fix.confirmed


def fixes(count: int) -> str:
    rows = []
    for name, policy, faults in FIXES:
        row = [name, f"`{policy}`"]
        results = []
        for shape in ((2, 2), (4, 4)):
            results.append([one_fix(seed, shape, policy, faults) for seed in range(count)])
        errors, stated, confirmed = np.transpose(results, (2, 0, 1))
        confirmed = confirmed.astype(bool)
        medians = [f"{each:.2g}°" if each < 5 else "lost" for each in np.median(errors, axis=1)]
        within = (errors <= 3 * stated)[confirmed]
        row.append(", ".join(medians))
        row.append(", ".join(map(str, confirmed.sum(axis=1))))
        row.append(", ".join(map(str, np.sum(confirmed & (errors > 5), axis=1))))
        rows.append([*row, f"{within.mean():.0%}" if len(within) else "–"])
        print(rows[-1], flush=True)
    header = ["conditions", "policy", "median error", "confirmed", "of those, over 5° off"]
    return markdown([*header, "within 3 × `error_deg`"], rows)


def calibration(count: int) -> str:
    rows = []
    for name, faults in CALIBRATIONS.items():
        for highest_deg in (90, 180):
            row = [name, f"{highest_deg}°"]
            for shape in ((2, 2), (4, 2), (4, 4)):
                errors = []
                for seed in range(max(count // 5, 1)):
                    station, radio = faulty_station(
                        seed, shape, highest_deg=highest_deg, phase_error_deg=180, **faults
                    )
                    errors.append(off_deg(station.calibrate().direction, radio.direction))
                row.append(f"{np.median(errors):.2g}°, {np.sum(np.array(errors) > 10)}")
            rows.append(row)
            print(row, flush=True)
    errors = []
    for seed in range(count):
        station, radio = faulty_station(seed, phase_error_deg=180)
        station.calibrate()
        radio.move_transmitter()
        errors.append(
            off_deg(station.fix(load_policy("adaptive", station)).direction, radio.direction)
        )
    table = markdown(["elements", "tilts to", "2×2", "4×2", "4×4"], rows)
    after = f"median {np.median(errors):.2g}°, worst {max(errors):.2g}°"
    title = f"Of {count // 5} each, the median error and the count over 10°:"
    return f"{title}\n{table}\nThen a fix on 4×4: {after}."


def following(count: int) -> str:
    rows = []
    for policy in ("predictive", "ppo", "pri-follow"):
        found_s, errors = [], []
        for seed in range(max(count // 10, 1)):
            station, radio = faulty_station(seed, env_id="RotDOA-Track-v0", azimuth_rate_deg_s=3)
            points = [
                (point.elapsed_s, off_deg(point.direction, radio.direction))
                for point in station.follow(load_policy(policy, station), 60)
            ]
            times_s, errors_deg = np.transpose(points)
            found_s.append(min(times_s[errors_deg < 5], default=60))
            errors += list(errors_deg[times_s >= found_s[-1]])
        on_target = f"{np.mean(np.array(errors) < 5):.1%}"
        found = f"{np.median(found_s):.1f} s, at worst {max(found_s):.0f} s"
        rows.append([f"`{policy}`", found, on_target, f"{np.median(errors):.2g}°"])
    return markdown(["policy", "found after", "then on target", "median error"], rows)


def track_waits_s(seed: int, faults: Json) -> tuple[float, float] | None:
    """The times to `confirmed` from that track's lock and from the first, or None with no lock."""
    station = faulty_station(seed, env_id="RotDOA-Track-v0", **faults)[0]
    locks_s, was_locked = [], False
    for point in station.follow(load_policy("predictive", station), 20):
        if point.locked and not was_locked:
            locks_s.append(point.elapsed_s)
        if point.confirmed:
            return point.elapsed_s - locks_s[-1], point.elapsed_s - locks_s[0]
        was_locked = point.locked
    return (np.inf, np.inf) if locks_s else None


def confirming(count: int) -> str:
    """In how many runs of 20 s a track is locked, and is confirmed."""
    rows = []
    for name, faults in TRACKS.items():
        runs = [track_waits_s(seed, faults) for seed in range(max(count // 2, 1))]
        waits_s = np.array([run for run in runs if run is not None]).reshape(-1, 2)
        counts = len(waits_s), np.isfinite(waits_s[:, 0]).sum(), *np.sum(waits_s <= 3, axis=0)
        rows.append([name, *map(str, counts)])
    header = ["conditions", "locked", "confirmed", "within 3 s of its lock", "and of the first"]
    return markdown(header, rows)


def router(count: int) -> str:
    rows, folder = [], Path(os.environ["ROTDOA_DATA"])
    for policy in ("adaptive", "pri-igss", "ppo"):
        for snr_db in (0, 10, 25):
            errors, confirmed = router_fixes(folder, policy, np.arange(5, 360, 10), snr_db)
            counts = [np.sum(errors > 5), confirmed.sum(), np.sum(confirmed & (errors > 5))]
            rows.append(
                [f"`{policy}`", f"{snr_db} dB", f"{np.median(errors):.2g}°", *map(str, counts)]
            )
    header = ["policy", "SNR", "median error in azimuth", "over 5° off", "confirmed", "both"]
    return markdown(header, rows)


class _Replay:
    def __init__(self, samples: np.ndarray):
        self.read = lambda _: samples


def speed(count: int) -> str:
    """Time whole dwells of 16 channels, with the receiver and the policy."""
    lines = []
    for samples in (4096, 65_536):
        _, radio = faulty_station(0)
        radio.azimuth_deg, radio.elevation_deg = 0, 5
        replay = _Replay(radio.read(samples).astype(np.complex64))
        station = Station(
            "RotDOA-Track-v0", SimulatedGimbal(), replay, samples=samples, array_shape=(4, 4)
        )
        points = station.follow(load_policy("predictive", station))
        next(points), next(points)
        began_s = time.process_time()
        for _ in range(count):
            next(points)
        rate = count * samples / (time.process_time() - began_s)
        lines.append(f"Dwells of {samples:,} samples: {rate / 1e6:.2f} × 16 channels at 1 MS/s")
    return "\n".join(lines)


def main() -> None:
    parts = {
        each.__name__: each for each in (fixes, calibration, following, confirming, router, speed)
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--count", type=int, default=200, help="for each row and array")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.parts:
        print(parts[name](options.count), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
