"""A task whose rules are compiled, and what the core asks of it."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from typing import ClassVar, Protocol, cast

import numpy as np
from gymnasium.spaces import Box, Dict, Discrete, Space

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import machine_code
from rotdoa_gym.compiled.records import Record, Records
from rotdoa_gym.envs.fields import OBSERVATION_LIMIT, Layout, Observation, of_lane
from rotdoa_gym.envs.images import IMAGES, image_shape, images
from rotdoa_gym.envs.lane import Batch, Request, Tables, Workspace
from rotdoa_gym.envs.lane_loop import Advance
from rotdoa_gym.envs.outcome import Info, Outcome, SingleUavOutcome, info_fields
from rotdoa_gym.envs.scoring import Columns
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.station_rules import StationRules
from rotdoa_gym.envs.station_settings import SETTINGS_LAYOUT
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.training_aids import TrainingAids
from rotdoa_gym.errors import InputTypeError
from rotdoa_gym.physics.world import SingleSourceWorld, World
from rotdoa_gym.readers.positions import describe_file
from rotdoa_gym.sensing.receiver import Receiver

_TIMELINE_POINTS = 300
# By their length, the layouts of the tasks that this process has made, with the latest last
LAYOUTS_MADE: dict[int, list[Layout]] = defaultdict(list)


class DwellHook(Protocol):
    """A user's code that runs on what each dwell gave, between `RECEIVE` and `REPORT`."""

    def begin(self, request: Request) -> None:
        """Start afresh in the lanes that this request resets."""

    def after_dwell(self, batch: Batch, lanes: Array) -> None: ...


class KernelTask(Task):
    """A compiled task under one set of arguments, with the user's files read."""

    settings: Settings
    settings_type: ClassVar[type[Settings]]
    world_type: ClassVar[type[World]]
    receiver_type: ClassVar[type[Receiver]]
    outcome_type: ClassVar[type[Outcome]] = SingleUavOutcome
    kernel: ClassVar[Advance]  # From `compile_lane_loop`
    # Its rules for a real station, or else why it has none
    station_rules: ClassVar[type[StationRules] | str]
    aids = TrainingAids()
    sources = 1  # The most in a dwell
    dwells_per_step = 1
    keeps_lags = False  # Its receiver has `kept_lags`.

    def __init__(self, arguments: Mapping[str, object]):
        self.settings = self.settings_type.from_arguments(arguments)
        self.rigs = self.settings.rig()
        self.info_fields = info_fields(self.outcome_type)
        self.info_keys = tuple(self.info_fields)
        self.hides_features = self.settings.hides_features
        self._read_files = describe_file(arguments.get("positions"), self.settings.positions)
        self._machine_code: Advance | None = None
        layout = self.layout()
        others = [each for each in LAYOUTS_MADE[len(layout.encodings)] if each is not layout]
        LAYOUTS_MADE[len(layout.encodings)] = [*others, layout]

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_machine_code": None}

    # What the core asks

    @classmethod
    @abstractmethod
    def layout_of_size(cls, size: int, any_probes: bool = False) -> Layout | None:
        """The layout of an observation with so many entries, if this task has one.

        Unless `any_probes`, its probes must be as many as in one of the paper's grids.
        """

    @classmethod
    @abstractmethod
    def layout_for(cls, settings: Settings) -> Layout:
        """The layout of an observation under these settings, which are this task's."""

    def layout(self) -> Layout:
        return self.layout_for(self.settings)

    @abstractmethod
    def action_space(self) -> Discrete | Box: ...

    @abstractmethod
    def constants(self) -> Records[Record]:
        """Make an array of one record, which the rules find in `lane.constants`."""

    def advance(
        self, batch: Batch, workspace: Workspace[object], request: Request, first: int, end: int
    ) -> None:
        """Carry out the request for lanes `first` to `end` − 1.

        Every array must be contiguous, and have the dtype that it had at the first call.
        """
        if self._machine_code is None:
            kernel = type(self).kernel
            self._machine_code = machine_code(kernel, batch, workspace, request, first, end)
        self._machine_code(batch, workspace, request, first, end)

    def tables(self) -> Tables:
        """The read-only arrays that the rules find in `WorldLane.tables`."""
        return ()

    def new_workspace(self) -> tuple[object, ...]:
        """Allocate one thread's arrays for the rules, which find them in `Workspace.task`."""
        return ()

    def sampler_inputs(self, world: World, responses: Array) -> tuple[Array, Array, float | Array]:
        """The `responses`, `direction` and `snr_db` of the `Dwell` for a user's sampler."""
        source = cast(SingleSourceWorld, world)
        return responses, source.direction, float(source.snr_db)

    def spectrum_z_scores(self, spectrum: Array, snapshots: Array | int) -> Array:
        """Convert the spectrum that a lane's lags give to standard deviations above the noise."""
        return (spectrum / self.rigs[0].elements - snapshots) / np.sqrt(snapshots)

    def image_shape(self) -> tuple[int, ...] | None:
        name = self.settings.observation
        if name not in IMAGES:
            return None
        return image_shape(name, self.rigs[0])

    def observations(self, batch: Batch, lanes: int | Array | slice) -> Observation:
        """Copy the observation of one lane, or those of several, with any image or settings."""
        features, name = batch.observations[lanes].copy(), self.settings.observation
        if name == "settings":
            settings = batch.rigs["observed_settings"][batch.rig_numbers[lanes]]
            return {"features": features, name: settings.copy()}
        if name not in IMAGES:
            return features
        if isinstance(lanes, int):
            return of_lane(self.observations(batch, slice(lanes, lanes + 1)), 0)
        return {"features": features, name: images(name, batch, lanes, self.spectrum_z_scores)}

    def observation_space(self) -> Space[object]:
        features, name = self.layout().space(), self.settings.observation
        if name == "settings":
            added = SETTINGS_LAYOUT.space()
        elif shape := self.image_shape():
            added = Box(-OBSERVATION_LIMIT, OBSERVATION_LIMIT, shape, np.float32)
        else:
            return features
        return Dict({"features": features, name: added})

    def prepare(self, batch: Batch, request: Request) -> None:
        """Call any code of the user's that `advance` needs, once and on the user's thread."""

    def new_dwell_hook(self) -> DwellHook | None:
        """Make the hook of one core, if these settings need one."""
        return None

    def scene(self, options: Mapping[str, object] | None) -> Record:
        return self.settings.scene(options)

    def action_masks(self, observations: Array) -> Array:
        raise InputTypeError("This environment has continuous actions, and so no masks.")

    # What evaluation asks

    def step_values(self, infos: Info) -> Columns:
        return {key: infos[key] for key in self.info_keys}

    def timeline_points(self) -> Array:
        return np.linspace(self.settings.dwell_s, self.settings.time_limit_s, _TIMELINE_POINTS)

    def share_done(self, infos: Info, steps: int) -> Array:
        return infos["elapsed_s"] / self.settings.time_limit_s

    def describe_inputs(self) -> list[str]:
        return self._read_files
