"""The paper's iterative greedy spectrum search (IGSS): its step size and its four candidates.

A `point` is (u_x, u_z), or local (θ, φ) for the polar search as the paper prints it.
"""

import math
from typing import Annotated

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Floats, Record
from rotdoa_gym.physics.geometry import Vector, from_angles, from_cosines, mirrored, to_angles
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.bounds import angle_bounds, cosine_bounds
from rotdoa_gym.sensing.detection import received_snr
from rotdoa_gym.sensing.spectrum import spectrum_at, spectrum_difference


class SearchParameters(Record):
    polar: bool  # The search moves in (θ, φ), and not in the cosines.
    decay: float  # The paper's γ
    max_step: float  # The paper's Δmax
    min_refinement: int
    max_refinement: int


class Search(Record):
    point: Annotated[Floats, 2]
    behind: bool  # The estimate is from an orientation that faced the other way.
    shift: Annotated[Floats, 2]  # Added to a direction's cosines before the spectrum is read there
    refinement: int  # The paper's r
    received_snr: float  # As the spectrum at the point gives it
    step: Annotated[Floats, 2]  # Along each axis
    rises: Annotated[Floats, 4]  # Candidate less centre, over the curvature expected across a step


@jitable
def start_search(parameters: SearchParameters, search: Search, local: Vector) -> None:
    """Centre the search on a direction in the array's frame, at its first step size."""
    point = to_angles(local) if parameters.polar else (local[0], local[2])
    at_pole = math.hypot(local[0], local[2]) < 1e-12  # There φ would be rounding noise.
    search.point[0], search.point[1] = (0.0, 0.0) if at_pole else point
    search.behind, search.refinement = local[1] < 0, 0


@jitable
def candidate(parameters: SearchParameters, search: Search, move: int) -> Vector:
    """The direction after move 0 to 3 (+first, −first, +second, −second axis), or −1 for none."""
    first, second = _candidate_point(search, move)
    if parameters.polar:
        return from_angles(first, second)
    in_front = from_cosines(first, second)
    return mirrored(in_front) if search.behind else in_front


@jitable
def _candidate_point(search: Search, move: int) -> tuple[float, float]:
    first_sign = int(move == 0) - int(move == 1)
    second_sign = int(move == 2) - int(move == 3)
    first = search.point[0] + search.step[0] * first_sign
    second = search.point[1] + search.step[1] * second_sign
    return first, second


@jitable
def take_move(parameters: SearchParameters, search: Search, move: int) -> Vector:
    """Move the search to a candidate, and return that direction in the array's frame."""
    local = candidate(parameters, search, move)
    if parameters.polar:
        search.point[0], search.point[1] = _candidate_point(search, move)
    else:
        search.point[0], search.point[1] = local[0], local[2]
    return local


@jitable
def evaluate_candidates(
    rig: Rig, parameters: SearchParameters, search: Search, lags: Array, snapshots: float
) -> None:
    """Set the step size, and compare the spectrum at the four candidates with the centre's.

    The step is min(√CRLB·γʳ, Δmax), with the bound at the estimated SNR.
    """
    elements, scale = rig.elements, rig.phase_step
    x, _, z = candidate(parameters, search, -1)
    at_x, at_z = scale * (x + search.shift[0]), scale * (z + search.shift[1])
    power = spectrum_at(rig, lags, at_x, at_z)
    search.received_snr = received_snr(power, elements, snapshots)
    integrated_snr = snapshots * search.received_snr
    bounds = cosine_bounds(rig, integrated_snr)
    if parameters.polar:
        theta, phi = max(abs(search.point[0]), 1e-12), search.point[1]
        slope = -rig.element.directivity * math.tan(theta)
        bounds = angle_bounds(rig, integrated_snr, theta, phi, slope)
    for axis in range(2):
        step = math.sqrt(bounds[axis]) * parameters.decay ** float(search.refinement)
        search.step[axis] = min(step, parameters.max_step)
    # One divisor for all four keeps their order, which is all that the greedy rule looks at.
    curvature = elements * search.step[0] * search.step[0] / bounds[0] / 2
    for move in range(4):
        to_x, _, to_z = candidate(parameters, search, move)
        step_x, step_z = to_x - x, to_z - z
        rise = spectrum_difference(rig, lags, at_x, at_z, scale * step_x, scale * step_z)
        search.rises[move] = rise / curvature
