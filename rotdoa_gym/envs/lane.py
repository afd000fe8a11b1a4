"""The lanes as the rules see them, and what every task does with one: listen and report."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from rotdoa_gym.compiled.jit import Array, Record, record_type, rule
from rotdoa_gym.physics.dwell import add_wishart_dwell
from rotdoa_gym.physics.geometry import VECTOR, Vector, angle_between, load, store
from rotdoa_gym.physics.large_dwell import complete_covariance
from rotdoa_gym.physics.rig import BY_LAG, WISHART
from rotdoa_gym.sensing.bounds import NO_ESTIMATE_ERROR, direction_bound
from rotdoa_gym.sensing.spectrum import sum_by_lag, total_power

# What the core asks of a lane.
IDLE, STEP, RESET = 0, 1, 2
_LEAST_GAIN = 1e-10

# The info of a task with one UAV.
INFO_FIELDS: dict[str, DTypeLike] = {
    "direction": VECTOR,
    "estimate": VECTOR,
    "snr_db": float,
    "error_deg": float,
    "crlb_deg": float,
    "gain_dbi": float,
    "elapsed_s": float,
    "dwells": int,
    "rotations": int,
    "eigendecompositions": int,
    "detected": bool,
    "blocked": bool,
    "reward_accuracy": float,
    "reward_time": float,
}


def outcome_type(info_fields: Mapping[str, DTypeLike]) -> np.dtype[np.void]:
    return record_type(
        **info_fields, potential=float, reward=float, terminated=bool, truncated=bool
    )


# The part of a receiver's record that all tasks share.
RECEIVER_FIELDS: dict[str, DTypeLike] = {
    "alpha": float,
    "beta": float,
    "elapsed_s": float,
    "dwells": int,
    "dwells_here": int,
    "rotations": int,
    "eigendecompositions": int,
    "power_here": float,
}


# Gymnasium's own type for an info.
Info: TypeAlias = dict[str, Any]


class Batch(NamedTuple):
    """Everything that a core holds. The first four are constants, the rest have a row a lane.

    A rule that takes all this is slow to compile and to call, so most take only its records.
    """

    rigs: Array
    constants: Array
    scan_table: Array
    codes: Array
    rig_numbers: Array  # Lanes may differ in their elements and faults, and in no more of the rig.
    worlds: Array
    receivers: Array
    element_errors: Array
    responses: Array  # [lane, source, element]
    covariances: Array
    lags: Array
    observations: Array
    outcomes: Array


class Orders(NamedTuple):
    """For each lane a command, with its action or its episode's key and scene.

    Each dwell of a step has two stages: all that comes before its samples, and all from there on.
    The rules carry out those from `first_stage` up to `end_stage`, so a sampler can come between.
    """

    commands: Array
    actions: Array
    keys: Array
    scenes: Array
    first_stage: int
    end_stage: int

    def at(self, stage: int) -> "Orders":
        return self._replace(first_stage=stage, end_stage=stage + 1)


class Scratch(NamedTuple):
    """One thread's working space."""

    factor: Array
    scan: Array
    values: Array
    own: tuple[Array, ...]  # The task's


@rule
def listen(rig: Record, batch: Batch, lane: int, scratch: Scratch) -> None:
    """Take the aimed dwell, unless another has drawn it. The first at a pose starts afresh."""
    world, receiver = batch.worlds[lane], batch.receivers[lane]
    covariance = batch.covariances[lane]
    response = batch.responses[lane, 0]
    stream = world.noise_stream
    kept, world.listening = 1.0 if receiver.dwells_here else 0.0, False
    if rig.sampler == WISHART:
        add_wishart_dwell(covariance, kept, response, rig.snapshots, stream, scratch.factor)
    if rig.sampler != BY_LAG:
        sum_by_lag(covariance, batch.lags[lane])
    receiver.dwells += 1
    receiver.dwells_here += 1
    receiver.elapsed_s += rig.dwell_s
    # The power above the noise, in standard deviations of one dwell's.
    samples = rig.snapshots * len(response)
    excess = total_power(batch.lags[lane]) / receiver.dwells_here - samples
    receiver.power_here = excess / math.sqrt(samples)


@rule
def report(
    rig: Record,
    world: Record,
    receiver: Record,
    outcome: Record,
    has_estimate: bool,
    estimate: Vector,
) -> float:
    """Fill in a lane's info, and return the true angular error."""
    error = angle_between(estimate, load(world.direction)) if has_estimate else NO_ESTIMATE_ERROR
    energy = receiver.dwells_here * rig.snapshots * 10 ** (world.snr_db / 10) * world.gain
    store(outcome.direction, load(world.direction))
    store(outcome.estimate, estimate)
    outcome.snr_db, outcome.blocked = world.snr_db, world.blocked
    outcome.error_deg = math.degrees(error)
    outcome.crlb_deg = math.degrees(
        math.sqrt(direction_bound(rig, energy, load(world.local_direction)))
    )
    outcome.gain_dbi = 10 * np.log10(max(world.gain, _LEAST_GAIN))
    outcome.elapsed_s, outcome.dwells = receiver.elapsed_s, receiver.dwells
    outcome.rotations = receiver.rotations
    outcome.eigendecompositions = receiver.eigendecompositions
    return float(error)


def complete_covariances(batch: Batch, lanes: Array | slice) -> None:
    """Call this before reading `batch.covariances`."""
    for lane in np.arange(len(batch.worlds))[lanes][batch.worlds["unsummed"][lanes] > 0]:
        complete_covariance(
            batch.rigs[0],
            batch.worlds[lane],
            batch.receivers[lane].dwells_here,
            batch.responses[lane, 0],
            batch.covariances[lane],
        )


def sample_covariances(batch: Batch, lanes: Array | slice) -> tuple[Array, Array]:
    """Y·Yᴴ over its count of snapshots at this orientation, shape (lanes, L, L), and the counts."""
    complete_covariances(batch, lanes)
    elements = batch.element_errors.shape[1]
    planes = batch.covariances[lanes, :, :elements, :elements]
    counts = batch.receivers["dwells_here"][lanes] * batch.rigs[0].snapshots
    matrices = np.tril(planes[:, 0] + 1j * planes[:, 1], -1)
    matrices += matrices.conj().swapaxes(1, 2)
    diagonal = np.arange(elements)
    matrices[:, diagonal, diagonal] = planes[:, 0, diagonal, diagonal]
    matrices /= counts[:, None, None]
    return matrices, counts
