"""Calibrating by turning, and measuring the noise that the radio's channels share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.geometry import array_normal, normalised
from rotdoa_gym.recordings.calibration.fitting import fit_calibration
from rotdoa_gym.recordings.calibration.gains import ArrayCalibration, warn_if_doubtful
from rotdoa_gym.recordings.channels.front_end import detection_edge
from rotdoa_gym.recordings.directions.array import Geometry
from rotdoa_gym.station.listener import Listener
from rotdoa_gym.station.mount import GimbalPose

_LOWEST_DEG = 25.0  # Tilted so far, the array hears a low source more than the ground's echo of it.
_SURVEY = (
    *(GimbalPose(azimuth, _LOWEST_DEG) for azimuth in range(-150, 180, 60)),
    GimbalPose(150, 90),
)
_AROUND = ((0, 0), (35, 0), (-35, 0), (0, 35), (0, -35))  # Of pan and tilt, in degrees
_SAME_POSE_DEG = 5.0
_DWELLS = 8
_MAX_DWELLS = 64  # Where the source must be, it waits so long for a burst.
_NOISE_DWELLS = 32  # At each of two poses


@dataclass(frozen=True, eq=False)
class _Signal:
    pose: GimbalPose
    vector: Array  # The array's response, in units of the noise. It is zero if nothing is heard.


def _listen(listener: Listener, pose: GimbalPose, most_dwells: int = _DWELLS) -> _Signal:
    listener.mount.turn(pose)
    total = np.zeros((listener.channels, listener.channels), complex)
    for dwells in range(1, most_dwells + 1):
        total += listener.dwell()
        if dwells >= _DWELLS:
            values, vectors = np.linalg.eigh(total / dwells)
            # Filtered noise has fewer independent samples than there are, so count one dwell's.
            if values[-1] > detection_edge(listener.channels, listener.samples):
                return _Signal(listener.mount.pose, np.sqrt(values[-1] - 1) * vectors[:, -1])
    return _Signal(listener.mount.pose, np.zeros(listener.channels, complex))


def _off_ground(pose: GimbalPose) -> GimbalPose:
    elevation_deg = min(max(pose.elevation_deg, _LOWEST_DEG), 180 - _LOWEST_DEG)
    return GimbalPose(pose.azimuth_deg, elevation_deg)


def _distinct(listener: Listener, wanted: Iterable[GimbalPose]) -> list[GimbalPose]:
    """These poses within the gimbal's range, but for those that its stops make the same."""
    poses: list[GimbalPose] = []
    for pose in map(listener.mount.nearest, wanted):
        if all(pose.angle_to_deg(other) > _SAME_POSE_DEG for other in poses):
            poses.append(pose)
    return poses


def _loudest_direction(signals: Sequence[_Signal]) -> Array:
    """A rough direction from the received powers alone: the poses' mean, weighted by power."""
    normals = np.array([array_normal(*signal.pose.radians) for signal in signals])
    powers = np.array([np.vdot(signal.vector, signal.vector).real for signal in signals])
    return np.array(normalised(powers @ normals))


def _fit(
    geometry: Geometry, signals: Sequence[_Signal], known: Array | None = None
) -> ArrayCalibration:
    """Fit the gains, and unless it is `known` a direction about where the signal is loudest."""
    vectors = np.array([signal.vector for signal in signals])
    if not vectors.any():
        raise InputError(
            "No transmitter was heard, so there is nothing to calibrate on. Switch one on, within "
            "the radio's band and well above the noise, and check any direction given."
        )
    poses = np.array([signal.pose.radians for signal in signals])
    is_live, near = np.abs(vectors).sum(axis=0) > 0, _loudest_direction(signals)
    return fit_calibration(vectors[:, is_live], poses, known, geometry, is_live, near)


def calibrate(listener: Listener, geometry: Geometry, known: Array | None) -> ArrayCalibration:
    """Fit one direction, unless it is `known`, and each channel's gain, to several poses."""
    mount, direction, survey = listener.mount, known, []
    if direction is None:
        survey = [_listen(listener, pose) for pose in _distinct(listener, _SURVEY)]
        direction = _fit(geometry, survey).direction
    facing = _off_ground(mount.facing(direction))
    poses = _distinct(listener, (_off_ground(facing.moved(*offset)) for offset in _AROUND))
    signals = [_listen(listener, pose, _MAX_DWELLS) for pose in poses]
    found = _fit(geometry, [*signals, *survey], known)
    facing = mount.facing(found.direction)
    if known is None and mount.reaches(facing.turned_over()) and mount.turns_over:
        # Elements differ with direction, and that cancels between two faces that look the same way.
        faces = [_listen(listener, pose, _MAX_DWELLS) for pose in (facing, facing.turned_over())]
        found = _fit(geometry, [*faces, *signals], _fit(geometry, faces).direction)
    warn_if_doubtful(found)
    gains = found.gains * np.sqrt(listener.noise_powers)  # Of the radio's own samples
    return replace(found, gains=gains / np.sqrt(np.mean(np.abs(gains[gains != 0]) ** 2)))


def measure_own_noise(listener: Listener) -> Array:
    """Measure what the channels share with no transmitter on, in units of their own noise.

    It listens in two directions, since anything that differs between them comes from outside.
    """
    here, means = listener.mount.nearest(listener.mount.pose), []
    for pose in (here, here.moved(90 if listener.mount.reaches(here.moved(90, 0)) else -90, 0)):
        listener.mount.turn(pose)
        means.append(np.mean([listener.dwell() for _ in range(_NOISE_DWELLS)], axis=0))
    ratios = np.linalg.eigvals(np.linalg.solve(*means)).real
    if max(ratios.max(), 1 / ratios.min()) > detection_edge(listener.channels, listener.samples):
        raise InputError(
            "What is heard changes as the array turns, so it is not the radio's own noise. "
            "Switch every transmitter off, and measure again."
        )
    return np.mean(means, axis=0) - np.eye(listener.channels)
