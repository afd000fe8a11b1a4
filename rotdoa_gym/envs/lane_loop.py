"""The loop over lanes and stages, which every task compiles around its own rules."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from rotdoa_gym.compiled.jit import jitable, no_alloc_kernel
from rotdoa_gym.compiled.records import Record
from rotdoa_gym.envs.fields import encode
from rotdoa_gym.envs.lane import (
    ACT,
    IDLE,
    RECEIVE,
    REPORT,
    RESET,
    RESPOND,
    SAMPLE,
    SCORE,
    STAGES,
    Batch,
    ReceiverLane,
    Request,
    Workspace,
    WorldLane,
)
from rotdoa_gym.physics.measurement import DwellRequest, Measurement, stamp_times
from rotdoa_gym.physics.rig import BY_LAG, WISHART, SimulatedRig
from rotdoa_gym.physics.world import reset_world
from rotdoa_gym.sensing.receiver import Receiver

# It carries out a request on the lanes from the first index up to the second.
Advance: TypeAlias = Callable[[Batch, Workspace[object], Request, int, int], None]


@jitable
def do_nothing(lane: ReceiverLane[Record, Receiver], workspace: Workspace[object]) -> None:
    """The rule of a task that has nothing to do at some stage."""


class ReceiverRules(NamedTuple):
    """A task's rules on a `ReceiverLane`. Each is `jitable`, and none is given the world."""

    act: Callable[..., bool]  # (lane, action): sets the pose, and says whether a dwell follows
    receive: Callable[..., None]  # (lane, workspace): takes in a measurement
    observe: Callable[..., None]  # (rig, constants, receiver, values): fills in an observation
    start: Callable[..., None] = do_nothing  # (lane, workspace): begins an episode, from zeros
    report: Callable[..., None] = do_nothing  # (lane, workspace): follows an action, dwell or none


class SimulatorRules(NamedTuple):
    """A task's rules on a `WorldLane`. Each is `jitable`, and none is given the receiver."""

    reset: Callable[..., None]  # (lane, scene): draws a new episode
    respond: Callable[..., float]  # (lane, dwell): sets the responses, and returns the noise floor
    sample: Callable[..., None]  # (lane, dwell, covariance, factor): draws a Wishart dwell


@jitable
def _request_dwell(receiver: Receiver, dwell: DwellRequest) -> None:
    dwell.is_pending = True
    dwell.alpha, dwell.beta = receiver.alpha, receiver.beta
    dwell.earlier_dwells = receiver.dwells_here
    dwell.begins_s = receiver.elapsed_s


@jitable
def _measure(
    rig: SimulatedRig, dwell: DwellRequest, noise_floor: float, measurement: Measurement
) -> None:
    """The model's encoders read the very pose that was asked for."""
    measurement.alpha, measurement.beta = dwell.alpha, dwell.beta
    measurement.span_s = rig.dwell_s
    stamp_times(measurement, dwell)
    measurement.noise_floor = noise_floor
    measurement.has_lags = rig.sampler == BY_LAG


def compile_lane_loop(
    name: str, receiver: ReceiverRules, simulator: SimulatorRules, score: Callable[..., None]
) -> Advance:
    """Build a task's kernel from its rules.

    Args:
        name: The task's, which keeps its machine code apart from other tasks'.
        receiver: What the station does.
        simulator: What the world does.
        score: From the world's lane, the receiver and whether this is a reset, fills in an outcome.
    """
    act, receive, observe, start, report = receiver
    reset, respond, sample = simulator

    def advance(
        batch: Batch, workspace: Workspace[object], request: Request, first: int, end: int
    ) -> None:
        for index in range(first, end):
            if request.commands[index] == IDLE:
                continue
            is_reset = request.commands[index] == RESET
            stages = STAGES if is_reset else request.stages  # A reset takes one dwell.
            rig, dwell = batch.rigs[batch.rig_numbers[index]], batch.requests[index]
            lane = ReceiverLane(
                rig,
                batch.constants[0],
                batch.receivers[index],
                batch.measurements[index],
                batch.covariances[index],
                batch.lags[index],
                batch.kept_lags[index],
            )
            for number in range(request.first_stage, min(request.end_stage, stages)):
                stage = number % STAGES
                if stage == ACT:
                    if is_reset:
                        start(lane, workspace)
                    if is_reset or act(lane, request.actions[index]):
                        _request_dwell(lane.receiver, dwell)
                elif stage == RECEIVE:
                    if dwell.is_pending:
                        receive(lane, workspace)
                elif stage == REPORT:
                    dwell.is_pending = False
                    report(lane, workspace)
                    if number >= stages - STAGES:  # The step's last dwell
                        observe(rig, lane.constants, lane.receiver, workspace.values)
                        encode(workspace.values, batch.encodings, batch.observations[index])
                else:  # The stages that need a world, which a standalone receiver never runs
                    truth = WorldLane(
                        rig,
                        batch.constants[0],
                        batch.tables,
                        batch.worlds[index],
                        batch.element_errors[index],
                        batch.responses[index],
                    )
                    if stage == RESPOND and dwell.is_pending:
                        if is_reset:
                            key = request.keys[index]
                            reset_world(rig.faults, truth.world, truth.element_errors, key)
                            reset(truth, request.scenes[index])
                        _measure(rig, dwell, respond(truth, dwell), lane.measurement)
                        truth.world.dwells += 1
                    elif stage == SAMPLE and dwell.is_pending:
                        if rig.sampler == WISHART:  # Any other has run just before this stage.
                            sample(truth, dwell, lane.covariance, workspace.factor)
                    elif stage == SCORE:
                        score(truth, lane.receiver, is_reset, batch.outcomes[index])

    advance.__qualname__ = f"advance_{name}"
    return no_alloc_kernel(advance)
