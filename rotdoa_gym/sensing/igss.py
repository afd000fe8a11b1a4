"""The paper's greedy search: its step, and its four candidates around an estimate.

A `point` is (u_x, u_z), or local (θ, φ) for the polar search as the paper prints it.
"""

import math

import numpy as np

from rotdoa_gym.compiled.jit import Array, Record, record_type, rule
from rotdoa_gym.physics.geometry import Vector, from_angles, from_cosines, mirrored, to_angles
from rotdoa_gym.sensing.bounds import angle_bounds, cosine_bounds
from rotdoa_gym.sensing.detection import received_snr
from rotdoa_gym.sensing.spectrum import spectrum_rise, spectrum_terms

SEARCH_RULES = record_type(polar=bool, decay=float, max_step=float, min_level=int, max_level=int)
SEARCH = record_type(
    point=(np.float64, 2),
    behind=bool,  # The estimate is from an orientation that faced the other way.
    shift=(np.float64, 2),  # Added to a direction's cosines before the spectrum is read there
    level=int,  # The paper's r
    received_snr=float,
    step=(np.float64, 2),
    rises=(np.float64, 4),  # Candidate less centre, over the curvature expected across one step
)


@rule
def start_search(rules: Record, search: Record, local: Vector) -> None:
    point = to_angles(local) if rules.polar else (local[0], local[2])
    at_pole = math.hypot(local[0], local[2]) < 1e-12  # There φ would be rounding noise.
    search.point[0], search.point[1] = (0.0, 0.0) if at_pole else point
    search.behind, search.level = local[1] < 0, 0


@rule
def candidate(rules: Record, search: Record, move: int) -> Vector:
    """The direction after move 0 to 3 (+first, −first, +second, −second axis), or −1 for none."""
    first, second = _moved(search, move)
    if rules.polar:
        return from_angles(first, second)
    in_front = from_cosines(first, second)
    return mirrored(in_front) if search.behind else in_front


@rule
def _moved(search: Record, move: int) -> tuple[float, float]:
    first = search.point[0] + search.step[0] * (int(move == 0) - int(move == 1))
    return first, search.point[1] + search.step[1] * (int(move == 2) - int(move == 3))


@rule
def take_move(rules: Record, search: Record, move: int) -> Vector:
    local = candidate(rules, search, move)
    search.point[0], search.point[1] = _moved(search, move) if rules.polar else (local[0], local[2])
    return local


@rule
def survey(rig: Record, rules: Record, search: Record, lags: Array, snapshots: int) -> None:
    """Set the step, min(√CRLB·γʳ, Δmax) at the estimated SNR, and compare the candidates."""
    elements, scale = rig.columns * rig.rows, rig.phase_step
    x, _, z = candidate(rules, search, -1)
    at_x, at_z = scale * (x + search.shift[0]), scale * (z + search.shift[1])
    power = spectrum_terms(lags, at_x, at_z)[0]
    search.received_snr = received_snr(power, elements, snapshots)
    energy = snapshots * search.received_snr
    bounds = cosine_bounds(rig, energy)
    if rules.polar:
        theta, phi = max(abs(search.point[0]), 1e-12), search.point[1]
        bounds = angle_bounds(rig, energy, theta, phi, -rig.element.directivity * math.tan(theta))
    for axis in range(2):
        step = math.sqrt(bounds[axis]) * rules.decay ** float(search.level)
        search.step[axis] = min(step, rules.max_step)
    # One divisor for all four keeps their order, which is all that the greedy rule looks at.
    curvature = elements * search.step[0] * search.step[0] / bounds[0] / 2
    for move in range(4):
        to_x, _, to_z = candidate(rules, search, move)
        step_x, step_z = to_x - x, to_z - z
        rise = spectrum_rise(lags, at_x, at_z, scale * step_x, scale * step_z)
        search.rises[move] = rise / curvature
