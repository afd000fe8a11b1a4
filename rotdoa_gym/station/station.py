"""A Gymnasium environment whose dwells come from a real gimbal and a real radio."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import cast

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Space
from numpy.typing import ArrayLike

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs import user_functions
from rotdoa_gym.envs.actions import ActionValidator
from rotdoa_gym.envs.fields import Observation, features_of
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.standalone import StandaloneReceiver
from rotdoa_gym.envs.station_rules import Assessment, StationRules
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.lanes import find_spec, is_native, make_kernel_task
from rotdoa_gym.evaluation.policies import Policy, PolicyFunction, as_policy
from rotdoa_gym.recordings.calibration.fitting import checked_direction
from rotdoa_gym.recordings.calibration.gains import (
    ArrayCalibration,
    Calibration,
    gains_of,
    loaded_calibration,
)
from rotdoa_gym.recordings.directions.array import check_geometry
from rotdoa_gym.recordings.directions.phase_errors import phase_error_variance
from rotdoa_gym.station.calibrating import calibrate, measure_own_noise
from rotdoa_gym.station.check import Checker
from rotdoa_gym.station.confirming import TrackConfirmer
from rotdoa_gym.station.devices import Gimbal, Radio
from rotdoa_gym.station.listener import Listener, Look
from rotdoa_gym.station.measuring import Measurer
from rotdoa_gym.station.mount import Mount
from rotdoa_gym.station.recorder import Recorder
from rotdoa_gym.station.results import Fix, TrackPoint, bearing_of

MAX_DWELL_VALUES = 2**25  # Samples times channels: half a gigabyte
_SAMPLES_PER_CHANNEL = 4  # The fewest, for the noise to be measured


def station_task(env_id: str, arguments: Mapping[str, object]) -> tuple[KernelTask, StationRules]:
    """Make an id's task, and its rules for a station."""
    if not is_native(env_id):
        raise InputError(
            f"{env_id} has code of its own, and no rules for a station. Use one of our ids with a "
            "gimbal, and wrap the station if need be."
        )
    task = make_kernel_task(env_id, arguments)
    if isinstance(task.station_rules, str):
        raise InputError(task.station_rules)
    return task, task.station_rules(task.settings, task.rigs[0])


class Station(gym.Env[Observation, ArrayLike]):
    """An id's receiver and spaces, on a real gimbal and radio. Its info holds no truth.

    On any error, and on Ctrl-C, it tells the gimbal to stop.

    Args:
        env_id: One of the five ids of a fix, or "RotDOA-Track-v0".
        gimbal: A `Rotctld`, or anything with `azimuth_range_deg`, `elevation_range_deg`, and
            `point(azimuth_deg, elevation_deg)`, which returns the angles read once it stands still.
            It may also have `stop()`, and `position()` so that the first turn is the shortest.
        radio: A `ZmqRadio`, or anything with `read(samples)`, which returns complex values of shape
            (L, samples) at any scale, all taken after the call began. Any `sample_rate_hz` and
            `carrier_hz` go into a recording. A simulated one may have a `clock_s()`.
        samples: In one dwell, for each channel. It must be no fewer than `snapshots`.
        calibration: What `calibrate` returned, the path of its file, or the channels' gains.
        record: A path for a SigMF recording of every dwell, with its pose and its time.
        on_dwell: A function that is called after every dwell, with its `time_s`, the gimbal's
            `azimuth_deg` and `elevation_deg`, and the `snr_db` of what was heard or None.
        **arguments: The id's own, as for `gym.make`, such as `array_shape` or `positions`.

    Raises:
        TypeError: A device lacks a method, or an argument is unknown.
        ValueError: The id cannot run on this station, or a value is outside its limits.
        FileExistsError: There is a recording at `record` already.
    """

    def __init__(
        self,
        env_id: str,
        gimbal: Gimbal,
        radio: Radio,
        *,
        samples: int = 4096,
        calibration: Calibration | None = None,
        record: str | os.PathLike[str] | None = None,
        on_dwell: Callable[[Look], object] | None = None,
        **arguments: object,
    ):
        self.spec = replace(find_spec(env_id), nondeterministic=True)
        self.task, self._rules = station_task(self.spec.id, arguments)
        self.settings = self.task.settings
        self.observation_space = cast(Space[Observation], self.task.observation_space())
        self.action_space = self.task.action_space()
        self._geometry = check_geometry(
            self.settings.array_shape, self.settings.spacing, self.settings.positions
        )
        self._mount = Mount(gimbal)
        self._require_suitable(arguments)

        channels = len(self._geometry)
        fewest = max(self.settings.snapshots, _SAMPLES_PER_CHANNEL * channels)
        samples = checks.integer("samples", samples, 1, MAX_DWELL_VALUES // channels)
        if samples < fewest:
            raise InputError(
                f"samples must be at least {fewest}, which is snapshots or {_SAMPLES_PER_CHANNEL} "
                f"for each element, not {samples}. With fewer, noise would pass for a source."
            )
        self._listener = Listener(self._mount, radio, channels, samples, on_dwell)
        if record is not None:
            rate_hz, carrier_hz = (
                getattr(radio, n, None) for n in ("sample_rate_hz", "carrier_hz")
            )
            path = Path(checks.path("record", record))
            self._listener.recorder = Recorder(path, self.settings.array, rate_hz, carrier_hz)
        if calibration is not None:
            loaded = loaded_calibration(calibration, self._geometry)
            self._use_gains(gains_of(loaded, self._geometry), getattr(loaded, "fit", 1.0))

        self._measurer = Measurer(self._listener, self.task.rigs[0], self._rules)
        self._receiver = StandaloneReceiver(self.task, self._measurer)
        self._checker = Checker(self.task, self._rules, self._listener, self._geometry)
        self._actions = ActionValidator(self.task.action_space(), 1)
        self._is_running = False

    def _require_suitable(self, arguments: Mapping[str, object]) -> None:
        for name in self._rules.simulator_arguments:
            if name in arguments:
                raise InputError(
                    f"{name} describes the simulated world. Leave it out on a station."
                )
        if "reward" in arguments and self.settings.reward in ("crlb", "throughput"):
            raise InputError(
                f'reward="{self.settings.reward}" needs the true direction, which a station lacks.'
            )
        if self._rules.uses_two_faces and not self._mount.turns_over:
            raise InputError(
                "This id turns the array over, so it needs a gimbal whose elevation runs to 150° "
                "or more. On this one, calibrate and use RotDOA-v0."
            )

    def _use_gains(self, gains: Array, fit: float) -> None:
        self._listener.gains, self._listener.calibration_fit = gains, fit
        if self._listener.recorder:
            self._listener.recorder.note_calibration(gains)

    @contextmanager
    def _stopping_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._is_running = False
            self._mount.stop()
            raise

    def _begin(self) -> None:
        self._is_running = False
        self._mount.read_afresh()

    def reset(
        self, *, seed: int | None = None, options: Mapping[str, object] | None = None
    ) -> tuple[Observation, Info]:
        """Start an episode: turn to north and the horizon, or as near as can be, and dwell."""
        if options:
            raise InputError("options set a simulated scene, and a station has none.")
        super().reset(seed=seed)
        with self._stopping_on_error():
            self._begin()
            self._began_s = self._listener.now_s()
            self._measurer.begin()
            self._take_in(self._receiver.reset(), None)
        self._is_running = True
        return self._observation, self._info

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        """Carry out one action. The reward is the receiver's own estimate of the id's."""
        if not self._is_running:
            raise gym.error.ResetNeeded("The episode has ended or not begun. Call reset() first.")
        self._actions.one(action)  # A wrong action leaves the episode running.
        info_before = self._info
        with self._stopping_on_error():
            self._advance(action)
            reward = self._info["reward_accuracy"] + self._info["reward_time"]
            if callable(self.settings.reward):
                value = user_functions.call("reward", self.settings.reward, info_before, self._info)
                reward = checks.number("reward's result", value, -1e30, 1e30)
        terminated, truncated = self._assessment.terminated, self._assessment.truncated
        self._is_running = not (terminated or truncated)
        return self._observation, reward, terminated, truncated, self._info

    def _advance(self, action: ArrayLike) -> None:
        self._measurer.is_searching = not self._assessment.has_source
        self._take_in(self._receiver.step(action), self._assessment)

    def _take_in(self, observation: Observation, before: Assessment | None) -> None:
        state = self._receiver.state
        now = self._rules.assess(state, before)
        self._observation: Observation = observation
        self._assessment: Assessment = now
        self._info: Info = {
            "estimate": np.zeros(3) if now.estimate is None else now.estimate.copy(),
            "detected": now.detected,
            "gimbal_azimuth_deg": self._mount.pose.azimuth_deg,
            "gimbal_elevation_deg": self._mount.pose.elevation_deg,
            "elapsed_s": self._listener.now_s() - self._began_s,
            "dwells": int(state.dwells),
            "rotations": int(state.rotations),
            "eigendecompositions": int(state.eigendecompositions),
            "reward_accuracy": float(now.reward_accuracy),
            "reward_time": float(now.reward_time),
        }

    def action_masks(self) -> Array:
        """Which of a fix's actions do anything, as in the id itself."""
        return self.task.action_masks(features_of(self._observation))

    def _play(self, policy: Policy | PolicyFunction) -> Iterator[Assessment]:
        """Start an episode, and yield the receiver's assessment of it after each step, for ever."""
        player, state = as_policy(policy, self), None
        self.reset()
        self._is_running, is_first = False, True
        while True:
            yield self._assessment
            starts = np.array([is_first])
            action, state = player.predict(self._observation, state, starts, deterministic=True)
            self._advance(action)
            is_first = False

    def fix(self, policy: Policy | PolicyFunction) -> Fix:
        """Play one episode, and check its estimate by looking from 15° aside on each axis.

        On `RotDOA-Moving-v0`, the result is for the time at which the check ends.

        Args:
            policy: As from `agents.load_policy(name, station)`.

        Returns:
            The `direction`, `azimuth_deg`, `elevation_deg`, `error_deg` and `elapsed_s`. Trust them
            only if it is `confirmed`. Otherwise `reason` says why not, and what to do.

        Raises:
            ValueError: The id is one that follows a UAV.
            DeviceError: The gimbal or the radio has failed.
        """
        if self._rules.follows:
            raise InputError("This id follows a UAV. Call follow(), or use RotDOA-v0 for a fix.")
        with self._stopping_on_error():
            last = next(each for each in self._play(policy) if each.terminated)
            verdict = self._checker.check(last)
        elapsed_s = self._listener.now_s() - self._began_s
        direction = last.estimate if verdict.direction is None else verdict.direction
        bearing = bearing_of(direction, last.variance + verdict.variance, elapsed_s)
        return Fix(**vars(bearing), confirmed=not verdict.reason, reason=verdict.reason)

    def follow(
        self, policy: Policy | PolicyFunction, duration_s: float | None = None
    ) -> Iterator[TrackPoint]:
        """Search for a UAV and keep facing it. The filter is given the real time between dwells.

        Args:
            policy: As from `agents.load_policy(name, station)`.
            duration_s: How long to go on. None is for as long as the results are read.

        Returns:
            An iterator with a result for each dwell. It has a fix's `direction`, `azimuth_deg`,
            `elevation_deg`, `error_deg` and `elapsed_s`, and `detected`, `locked` and `confirmed`.
            Trust it only if it is `confirmed`. A check from aside gives one result, if it passes.

        Raises:
            ValueError: The id is that of a fix.
            DeviceError: The gimbal or the radio has failed.
        """
        if not self._rules.follows:
            raise InputError(
                "This id is for one fix. Call fix(), or use RotDOA-Track-v0 to follow."
            )
        duration_s = checks.optional(checks.number)("duration_s", duration_s, 0, math.inf)
        return self._followed(policy, math.inf if duration_s is None else duration_s)

    def _followed(self, policy: Policy | PolicyFunction, duration_s: float) -> Iterator[TrackPoint]:
        usual_variance = phase_error_variance(self.task.rigs[0])
        confirmer = TrackConfirmer(self._checker, self._listener)

        def point_of(now: Assessment, is_confirmed: bool) -> TrackPoint:
            variance = now.variance + max(usual_variance, confirmer.variance)
            bearing = bearing_of(now.estimate, variance, self._listener.now_s() - self._began_s)
            return TrackPoint(
                **vars(bearing),
                detected=now.detected,
                locked=now.has_source,
                confirmed=is_confirmed,
            )

        with self._stopping_on_error():
            for now in self._play(policy):
                point = point_of(now, confirmer.is_confirmed(now))
                yield point
                if point.elapsed_s >= duration_s:
                    return
                if checked := confirmer.check_if_due():
                    yield point_of(checked, True)

    def calibrate(self, direction: ArrayLike | None = None) -> ArrayCalibration:
        """Find the channels' gains by turning, and use them from now on.

        One transmitter must be on and stay put, anywhere that the gimbal can face.

        Args:
            direction: A vector towards it, east, north and up, if that is known.

        Returns:
            The gains and the transmitter's direction. `save(path)` keeps them. It warns where the
            gimbal's poses cannot settle that direction, and where the fit is poor.

        Raises:
            ValueError: No transmitter is heard.
            DeviceError: The gimbal or the radio has failed.
        """
        known = None if direction is None else checked_direction(direction)
        with self._stopping_on_error():
            self._begin()
            calibration = calibrate(self._listener, self._geometry, known)
        self._use_gains(calibration.gains, calibration.fit)
        return calibration

    def measure_noise(self) -> None:
        """With every transmitter off, measure what the radio hears of itself, to subtract from now.

        Raises:
            ValueError: A transmitter is heard. Any earlier measurement is kept.
            DeviceError: The gimbal or the radio has failed.
        """
        listener = self._listener
        earlier, listener.own_noise = listener.own_noise, None
        with self._stopping_on_error():
            self._begin()
            try:
                listener.own_noise = measure_own_noise(listener)
            except BaseException:
                listener.own_noise = earlier
                raise

    def close(self) -> None:
        """Tell the gimbal to stop. The devices stay open, since they are the caller's."""
        self._is_running = False
        self._mount.stop()
