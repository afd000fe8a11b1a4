"""An episode's ground truth, and the array's response to it. No policy sees this."""

import cmath
import math

import numpy as np

from rotdoa_gym.aliases import Array, Numeric
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Record
from rotdoa_gym.compiled.streams import Stream, normal, seed_stream, uniform
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import StoredVector, Vector, load, store, to_local
from rotdoa_gym.physics.gimbal import Pose
from rotdoa_gym.physics.rig import Faults, FreeRig, Rig, SimulatedRig, on_grid

# The height of the array over the reflecting ground: 5 m at the paper's wavelength.
MAST_WAVELENGTHS = 40.0


class World(Record):
    """The part of the truth that all tasks share."""

    key: np.uint64  # It seeds all the episode's streams.
    scene_stream: Stream
    noise_stream: Stream
    hardware_stream: Stream
    dwells: int  # Simulated so far
    deferred_dwells: int  # On a large array, the dwells here that the covariance still lacks
    deferred_stream: Stream  # The noise stream as it was before the first of those
    is_drifting: bool  # The response changes from dwell to dwell at one pose.
    alpha_error: float  # Each axis's true angle, less its encoder's
    beta_error: float
    reflection_phase: float  # Of the ground's coefficient


class Emitter(Record):
    direction: StoredVector
    snr_db: float  # At an isotropic element, now
    blocked: bool
    local_direction: StoredVector  # In the array's true frame
    gain: float  # The element's towards it, as a ratio


class SingleSourceWorld(World, Emitter):
    """A world with one source, whose fields are its own."""


@jitable
def reset_world(faults: Faults, world: World, element_errors: Array, key: Numeric) -> None:
    """Seed the episode's three streams, and draw its pointing, gain and phase errors."""
    seed_stream(world.scene_stream, key, 0)
    seed_stream(world.noise_stream, key, 1)
    seed_stream(world.hardware_stream, key, 2)
    world.key, world.dwells = key, 0
    stream = world.hardware_stream
    world.alpha_error = faults.pointing_error * normal(stream)
    world.beta_error = faults.pointing_error * normal(stream)
    world.reflection_phase = 2 * math.pi * uniform(stream)
    for i in range(len(element_errors)):
        amplitude = 10 ** (faults.gain_error_db * normal(stream) / 20)
        element_errors[i] = cmath.rect(amplitude, faults.phase_error * normal(stream))


def _add_wave_at_positions(
    rig: FreeRig, response: Array, amplitude: complex, local: Vector
) -> None:
    along_x, along_z = rig.phase_step * local[0], rig.phase_step * local[2]
    for i in range(rig.elements):
        phase = along_x * rig.positions[i, 0] + along_z * rig.positions[i, 1]
        response[i] += amplitude * cmath.rect(1.0, phase)


@on_grid(otherwise=_add_wave_at_positions)
def add_wave(rig: Rig, response: Array, amplitude: complex, local: Vector) -> None:
    """Add a plane wave, amplitude·a, with its phase reference at the array's centre."""
    along_x, along_z = rig.phase_step * local[0], rig.phase_step * local[2]
    step_x, step_z = cmath.rect(1.0, along_x), cmath.rect(1.0, along_z)
    first = amplitude * cmath.rect(
        1.0, -(along_x * (rig.columns - 1) + along_z * (rig.rows - 1)) / 2
    )
    for n in range(rig.rows):
        wave = first
        for m in range(rig.columns):
            response[n * rig.columns + m] += wave
            wave *= step_x
        first *= step_z


def _beam_at_positions(rig: FreeRig, response: Array, along_x: float, along_z: float) -> complex:
    total = 0j
    for i in range(rig.elements):
        phase = along_x * rig.positions[i, 0] + along_z * rig.positions[i, 1]
        total += cmath.rect(1.0, -phase) * response[i]
    return total


@on_grid(otherwise=_beam_at_positions)
def _beam(rig: Rig, response: Array, along_x: float, along_z: float) -> complex:
    """aᴴ·response, up to a phase, where a has these phases from one element to the next."""
    step_x, step_z = cmath.rect(1.0, -along_x), cmath.rect(1.0, -along_z)
    total, row_weight = 0j, 1 + 0j
    for n in range(rig.rows):
        weight = row_weight
        for m in range(rig.columns):
            total += weight * response[n * rig.columns + m]
            weight *= step_x
        row_weight *= step_z
    return total


@jitable
def beam_power(rig: Rig, response: Array, local: Vector) -> float:
    """|wᴴ·response|², where w is the unit beam towards a direction in the array's frame."""
    total = _beam(rig, response, rig.phase_step * local[0], rig.phase_step * local[2])
    return (total.real * total.real + total.imag * total.imag) / rig.elements


@jitable
def fill_array_response(
    rig: SimulatedRig, world: World, source: Emitter, pose: Pose, response: Array
) -> None:
    """Compute a source's noiseless snapshot √(snr·gain)·a, with any ground reflection.

    `response` has shape (L,), x fastest, and leaves out the elements' own errors. The `pose` is
    what the encoders read.
    """
    alpha, beta = pose.alpha + world.alpha_error, pose.beta + world.beta_error
    x, y, z = load(source.direction)
    local = to_local(alpha, beta, (x, y, z))
    store(source.local_direction, local)
    source.gain = gain(rig.element, local)
    snr = 10 ** (source.snr_db / 10)
    for i in range(len(response)):
        response[i] = 0
    if source.gain > 0:
        add_wave(rig, response, complex(math.sqrt(snr * source.gain)), local)
    if rig.faults.ground_reflection > 0 and z > 0:
        image = to_local(alpha, beta, (x, y, -z))
        amplitude = rig.faults.ground_reflection * math.sqrt(snr * gain(rig.element, image))
        phase = world.reflection_phase - 4 * math.pi * MAST_WAVELENGTHS * z
        add_wave(rig, response, cmath.rect(amplitude, phase), image)
