"""The arrays that kernels work on, and a lane's two views: the receiver's, and the world's."""

from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.gram import IMAG, REAL
from rotdoa_gym.compiled.records import Record, Records
from rotdoa_gym.envs.fields import Encoding
from rotdoa_gym.envs.outcome import Outcome
from rotdoa_gym.physics.dwell import SampledLanes
from rotdoa_gym.physics.large_dwell import SinglePrecisionSampler
from rotdoa_gym.physics.measurement import DwellRequest, Measurement
from rotdoa_gym.physics.rig import BY_LAG, Rig, SimulatedRig
from rotdoa_gym.physics.world import World
from rotdoa_gym.sensing.receiver import Receiver
from rotdoa_gym.sensing.scan import Scan

# The commands that a lane can be given.
IDLE, STEP, RESET = 0, 1, 2
# The stages of a dwell, in order. The receiver runs `ACT`, `RECEIVE` and `REPORT`. The simulator
# runs `RESPOND` and `SAMPLE`, and only `SCORE` sees both.
ACT, RESPOND, SAMPLE, RECEIVE, REPORT, SCORE = range(6)
STAGES = 6

# A named tuple of a task's read-only arrays, such as its recorded flights.
Tables: TypeAlias = tuple[Array, ...]
TaskConstants = TypeVar("TaskConstants", bound=Record, covariant=True)
TaskReceiver = TypeVar("TaskReceiver", bound=Receiver, covariant=True)
TaskWorld = TypeVar("TaskWorld", bound=World, covariant=True)
TaskTables = TypeVar("TaskTables", bound=Tables, covariant=True)
TaskArrays = TypeVar("TaskArrays", covariant=True)


class Batch(NamedTuple):
    """The arrays of a core. The first three are constant, and most others have a row a lane."""

    rigs: Records[SimulatedRig]
    constants: Records[Record]  # One record of the task's
    encodings: Records[Encoding]  # One for each entry of an observation
    rig_numbers: Array  # Lanes may differ in their elements and faults, and in no more of the rig.
    # The receiver's side
    receivers: Records[Receiver]
    observations: Array
    kept_lags: Array  # A receiver's copy of earlier `lags`. It is empty unless the task keeps one.
    # What passes between the sides
    requests: Records[DwellRequest]
    measurements: Records[Measurement]
    covariances: Array  # [lane, plane, row, column]: Y·Yᴴ, laid out as in `compiled.gram`
    lags: Array  # For each lane, its sums by lag or by pair, as in `sensing.spectrum`
    # The world's side, which is empty for a receiver that runs alone
    tables: Tables
    worlds: Records[World]
    element_errors: Array  # [lane, element]: complex gains
    responses: Array  # [lane, source, element]
    outcomes: Records[Outcome]

    @property
    def elements(self) -> int:
        return self.element_errors.shape[1]

    def sampled(self, first: int, end: int) -> SampledLanes:
        """What a sampler's `draw` takes, for the lanes from `first` up to `end`."""
        return SampledLanes(
            self.worlds[first:end],
            self.requests[first:end],
            self.responses[first:end],
            self.covariances[first:end],
            self.lags[first:end],
        )


class ReceiverLane(NamedTuple, Generic[TaskConstants, TaskReceiver]):
    """All that the receiver of one lane can reach."""

    rig: Rig
    constants: TaskConstants
    receiver: TaskReceiver
    measurement: Measurement
    covariance: Array
    lags: Array
    kept_lags: Array


class WorldLane(NamedTuple, Generic[TaskConstants, TaskWorld, TaskTables]):
    """All that the simulator of one lane keeps."""

    rig: SimulatedRig
    constants: TaskConstants
    tables: TaskTables
    world: TaskWorld
    element_errors: Array
    responses: Array


class Request(NamedTuple):
    """What each lane is to do: a command, with an action or a new episode's key and scene.

    Stages are counted on through a step's dwells. Only those from `first_stage` up to `end_stage`
    are carried out, so that Python can run between any two.
    """

    commands: Array
    actions: Array
    keys: Array
    scenes: Records[Record]
    stages: int  # In a whole step
    first_stage: int
    end_stage: int

    def between(self, first_stage: int, end_stage: int) -> "Request":
        """The same request, for these stages."""
        return Request(
            self.commands, self.actions, self.keys, self.scenes, self.stages, first_stage, end_stage
        )


class Workspace(NamedTuple, Generic[TaskArrays]):
    """One thread's preallocated arrays."""

    factor: Array  # F, where a dwell adds F·Fᴴ to the covariance
    scan: Scan
    values: Array  # An observation in physical units, before it is encoded
    task: TaskArrays  # A named tuple of the task's own


def complete_covariances(batch: Batch, lanes: Array | slice) -> None:
    """Add any deferred dwells to these lanes' covariances. Call it before reading them."""
    if batch.rigs[0].sampler == BY_LAG and batch.worlds["deferred_dwells"][lanes].any():
        sampler = SinglePrecisionSampler(batch.rigs)
        for lane in np.arange(len(batch.worlds))[lanes]:
            sampler.draw(batch.sampled(lane, lane + 1))


def outer_products(batch: Batch, lanes: Array | slice) -> Array:
    """Y·Yᴴ for the dwells at this orientation, as complex matrices of shape (lanes, L, L)."""
    complete_covariances(batch, lanes)
    planes = batch.covariances[lanes, :, : batch.elements, : batch.elements]
    matrices = np.tril(planes[:, REAL] + 1j * planes[:, IMAG], -1)
    matrices += matrices.conj().swapaxes(1, 2)
    diagonal = np.arange(batch.elements)
    matrices[:, diagonal, diagonal] = planes[:, REAL, diagonal, diagonal]
    return matrices


def sample_covariances(batch: Batch, lanes: Array | slice) -> tuple[Array, Array]:
    """The sample covariances at this orientation, (lanes, L, L), and their snapshot counts."""
    matrices = outer_products(batch, lanes)
    counts = batch.receivers["dwells_here"][lanes] * batch.rigs[0].snapshots
    matrices /= counts[:, None, None]
    return matrices, counts
