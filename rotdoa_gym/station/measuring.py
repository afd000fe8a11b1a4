"""Answering a receiver's requests for dwells with real ones."""

import numpy as np

from rotdoa_gym.envs.standalone import Reading
from rotdoa_gym.envs.station_rules import StationRules
from rotdoa_gym.physics.measurement import DwellRequest
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.station.listener import Listener
from rotdoa_gym.station.mount import GimbalPose


class Measurer:
    """Takes a receiver's place in the world: it is the `measure` of a `StandaloneReceiver`.

    Where the gimbal cannot reach a pose, it may face the same way upside down. That negates the
    elements' positions, so the conjugate covariance is that of the very array that was asked for.
    """

    def __init__(self, listener: Listener, rig: Rig, rules: StationRules):
        self._listener, self._rig, self._rules = listener, rig, rules
        self.is_searching = True
        self.begin()

    def begin(self, at: GimbalPose | None = None) -> None:
        """Start an episode. With `at`, its first dwell is taken there, and not at home."""
        self._first_pose, self._is_flipped = at, False
        self._given: tuple[float, float] | None = None  # The (α, β) that the receiver last got
        self._pose: GimbalPose | None = None  # The gimbal's then. A check may have moved it since.
        self._last_s = self._listener.now_s()
        self.total = np.zeros((self._listener.channels,) * 2, complex)  # Of this pose's covariances
        self.dwells_here = 0

    def __call__(self, request: DwellRequest) -> Reading:
        listener = self._listener
        if self._given is None and self._first_pose:
            listener.mount.turn(self._first_pose)
        elif (request.alpha, request.beta) != self._given or listener.mount.pose != self._pose:
            self._turn(GimbalPose.from_radians(request.alpha, request.beta))
        covariance, pose = listener.calibrated_dwell(), listener.mount.pose
        self._pose = pose
        if self._is_flipped:
            covariance, pose = covariance.conj(), pose.turned_over()
        self.total = self.total + covariance if request.earlier_dwells else covariance
        self.dwells_here, self._given = request.earlier_dwells + 1, pose.radians
        span_s = listener.dwell_time_s - self._last_s if self._rules.follows else self._rig.dwell_s
        self._last_s = listener.dwell_time_s
        # As if from the model's count of snapshots: thresholds for more would hear every flaw.
        return Reading(self._rig.snapshots * self.total, *self._given, span_s, time_s=self._last_s)

    def _turn(self, wanted: GimbalPose) -> None:
        mount = self._listener.mount
        # A fix's probe must be the same pose at every visit. A track keeps the face that it has.
        self._is_flipped = self._is_flipped and self._rules.follows
        if self._is_flipped:
            wanted = wanted.turned_over()
        if not self._rules.uses_two_faces and mount.prefers_other_face(wanted):
            wanted, self._is_flipped = wanted.turned_over(), not self._is_flipped
        if self._rules.follows and self.is_searching:  # Or a sweep would stall at a stop.
            wanted = mount.across_gap(wanted)
        mount.turn(wanted)
