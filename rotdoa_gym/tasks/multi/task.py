"""Several UAVs and a jammer as a `KernelTask`, and its environments."""

import copy
import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import Records
from rotdoa_gym.envs.fields import Layout, SetLayout
from rotdoa_gym.envs.lane_loop import compile_lane_loop
from rotdoa_gym.envs.lane_vector import GymVectorEnv
from rotdoa_gym.envs.rendering.view import Pictures
from rotdoa_gym.envs.scoring import Columns, Oracle, ProgressCallback
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.single import GymEnv, SingleEnv, with_arguments_listed
from rotdoa_gym.envs.training_aids import TrainingAids
from rotdoa_gym.envs.vector import NativeVectorEnv
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.world import World
from rotdoa_gym.sensing.assignment import MAX_PEAKS
from rotdoa_gym.sensing.association import MAX_TRACKS
from rotdoa_gym.sensing.capon import MAX_CAPON_POWER, capon_constants
from rotdoa_gym.sensing.jammer import SNR_MARGIN_DB
from rotdoa_gym.tasks.multi.drawing import annotations, tracks_over_time
from rotdoa_gym.tasks.multi.metrics import SCORING, episode_columns
from rotdoa_gym.tasks.multi.observation import (
    DETECTIONS_LAYOUT,
    MULTI_LAYOUT,
    PER_DETECTION,
    PER_TRACK,
)
from rotdoa_gym.tasks.multi.oracle import oracle
from rotdoa_gym.tasks.multi.receiver import RECEIVER
from rotdoa_gym.tasks.multi.score import MultiOutcome, score
from rotdoa_gym.tasks.multi.settings import MultiSettings
from rotdoa_gym.tasks.multi.simulator import SIMULATOR, MultiWorld
from rotdoa_gym.tasks.multi.state import (
    SOURCES,
    MultiConstants,
    MultiReceiver,
    MultiScene,
    ReceiverWorkspace,
    new_receiver_workspace,
)
from rotdoa_gym.tasks.multi.user_tracker import UserTrackers
from rotdoa_gym.tasks.track.flying import FlyingTask


class MultiTask(FlyingTask):
    name = "multi"
    scoring = SCORING
    settings_type = MultiSettings
    constants_type = MultiConstants
    world_type = MultiWorld
    receiver_type = MultiReceiver
    outcome_type = MultiOutcome
    sources = SOURCES
    kernel = compile_lane_loop(name, RECEIVER, SIMULATOR, score)
    station_rules = (
        "RotDOA-Multi-v0 cannot run on a station: its receiver needs the noise floor on an "
        "absolute scale, and the front end is made for one source. Use RotDOA-Track-v0."
    )
    pictures = Pictures(annotations, episode_plots={"tracks": tracks_over_time})
    aids = TrainingAids(SetLayout(fields=len(PER_TRACK), count=MAX_TRACKS))
    settings: MultiSettings

    def __init__(self, arguments: Mapping[str, object]):
        # What the receiver expects of a jammer. No episode's options or later change reach it.
        self._jammer_prior_db = MultiSettings.from_arguments(arguments).jammer_db
        super().__init__(arguments)
        settings = self.settings
        self.dwells_per_step = settings.dwells_per_step
        if settings.hides_features:
            self.aids = TrainingAids(SetLayout(fields=len(PER_DETECTION), count=MAX_PEAKS))
        self._capon = capon_constants(
            settings.array.elements, settings.snapshots, not callable(settings.sampler)
        )

    @classmethod
    def layout_of_size(cls, size: int, any_probes: bool = False) -> Layout | None:
        layouts = MULTI_LAYOUT, DETECTIONS_LAYOUT
        return next((each for each in layouts if len(each.encodings) == size), None)

    @classmethod
    def layout_for(cls, settings: Settings) -> Layout:
        return DETECTIONS_LAYOUT if settings.hides_features else MULTI_LAYOUT

    def constants(self) -> Records[MultiConstants]:
        constants = cast(Records[MultiConstants], super().constants())
        task, lengths = constants[0], [len(flight.knots) for flight in self._flights]
        task.dwells_per_step = self.dwells_per_step
        prior_db = task.jammer_prior_db
        prior_db.low, prior_db.high = self._jammer_prior_db or (math.nan, math.nan)
        task.distortion_ratio = self.settings.distortion_ratio
        task.departure_probability = -math.expm1(
            -self.settings.dwell_s / (self.settings.stay_s or math.inf)
        )
        task.rewards_gospa = self.settings.reward == "gospa"
        task.has_user_tracker = self.settings.tracker is not None
        task.observes_detections = self.settings.hides_features
        task.capon = self._capon
        task.first_knots[1 : len(lengths) + 1] = np.cumsum(lengths)
        return constants

    def new_workspace(self) -> ReceiverWorkspace:
        return new_receiver_workspace(self.rigs[0].columns, self.rigs[0].rows)

    def new_dwell_hook(self) -> UserTrackers | None:
        return UserTrackers(self.settings.tracker) if self.settings.tracker else None

    def scene(self, options: Mapping[str, object] | None) -> MultiScene:
        scene = cast(MultiScene, super().scene(options))
        logs = len(self._flights)
        if logs and not scene.uavs.low == scene.uavs.high == logs:
            raise InputError(f"flight has {logs} logs, one for each UAV. Leave uavs out.")
        weakest_db = self._jammer_prior_db[0] - SNR_MARGIN_DB if self._jammer_prior_db else math.inf
        if scene.jammer_db.low < weakest_db:
            warnings.warn(
                f"The receiver was made for jammer_db={self._jammer_prior_db}, and may take "
                f"a jammer of {scene.jammer_db.low:g} dB for a UAV. Make it with a wider range.",
                stacklevel=2,
            )
        return scene

    def sampler_inputs(self, world: World, responses: Array) -> tuple[Array, Array, Array]:
        sources = cast(MultiWorld, world).sources
        present = sources["present"]
        return responses[present], sources["direction"][present], sources["snr_db"][present]

    def spectrum_z_scores(self, spectrum: Array, snapshots: Array | int) -> Array:
        """Score the logarithm of Capon's power, so that UAVs still show beside the jammer."""
        scale = math.sqrt(self._capon.degrees_of_freedom)
        return -scale * np.log(np.maximum(-spectrum, 1 / MAX_CAPON_POWER))

    def episode_columns(self, steps: Columns) -> Columns:
        return episode_columns(steps)

    def oracle(
        self, columns: Columns, threads: int = 1, progress: ProgressCallback = None
    ) -> Oracle | None:
        if callable(self.settings.sampler):  # It may be driving a real gimbal.
            return None
        with_built_in_tracker = copy.copy(self)
        with_built_in_tracker.settings = replace(
            self.settings, tracker=None, observation="features"
        )
        return oracle(with_built_in_tracker, columns, threads, progress)


@with_arguments_listed
class MultiEnv(SingleEnv, GymEnv, built_in=True):
    """Track several UAVs beside a jammer, with one gimbal: `RotDOA-Multi-v0`.

    An action is the pan and tilt rates, each from −1 to 1. The receiver detects by Capon's method
    and keeps the tracks. Each second earns the UAVs' mean accuracy, less a cost for false tracks.
    """

    task_type = MultiTask


class MultiVectorEnv(NativeVectorEnv, GymVectorEnv, built_in=True):
    task_type = MultiTask
