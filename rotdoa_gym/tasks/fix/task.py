"""A fix as a `KernelTask`, and its environments."""

import math
import warnings
from collections.abc import Mapping
from typing import ClassVar, cast

import numpy as np
from gymnasium.spaces import Discrete

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.records import Record, Records, new_records
from rotdoa_gym.envs import user_functions
from rotdoa_gym.envs.fields import Layout, NamedObservation
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.lane import STEP, Batch, Request, Workspace, sample_covariances
from rotdoa_gym.envs.lane_loop import ReceiverRules, compile_lane_loop
from rotdoa_gym.envs.lane_vector import GymVectorEnv
from rotdoa_gym.envs.rendering.view import Pictures
from rotdoa_gym.envs.scoring import Columns, Oracle, ProgressCallback
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.single import GymEnv, SingleEnv, with_arguments_listed
from rotdoa_gym.envs.vector import NativeVectorEnv
from rotdoa_gym.errors import InputError
from rotdoa_gym.physics.geometry import array_normal
from rotdoa_gym.physics.multipath import SiteTables, site_tables
from rotdoa_gym.physics.world import World
from rotdoa_gym.readers.site import load_site
from rotdoa_gym.tasks.fix.actions import act, runs_estimator
from rotdoa_gym.tasks.fix.aids import FixAids
from rotdoa_gym.tasks.fix.estimating import run_music, run_root_music
from rotdoa_gym.tasks.fix.metrics import SCORING, bound_deg, episode_columns
from rotdoa_gym.tasks.fix.observation import fix_layout, observe
from rotdoa_gym.tasks.fix.oracle import facing_oracle, oracle
from rotdoa_gym.tasks.fix.receiver import receive, report, start
from rotdoa_gym.tasks.fix.score import FixOutcome, score
from rotdoa_gym.tasks.fix.settings import FixSettings
from rotdoa_gym.tasks.fix.simulator import SIMULATOR, FixWorld
from rotdoa_gym.tasks.fix.state import MIN_REFINEMENT, Action, FixConstants, FixReceiver, FixScene
from rotdoa_gym.tasks.fix.station_rules import FixStationRules

_NO_LANES = np.zeros(0, int)
_RECEIVER = ReceiverRules(start=start, act=act, receive=receive, report=report, observe=observe)


class FixTask(KernelTask):
    name = "fix"
    scoring = SCORING
    settings_type = FixSettings
    world_type = FixWorld
    receiver_type = FixReceiver
    outcome_type = FixOutcome
    kernel = compile_lane_loop(name, _RECEIVER, SIMULATOR, score)
    station_rules = FixStationRules
    pictures = Pictures(ends_early=True)
    _layout = staticmethod(fix_layout)
    _constants_type: ClassVar[type[FixConstants]] = FixConstants
    settings: FixSettings

    def __init__(self, arguments: Mapping[str, object]):
        super().__init__(arguments)
        self._estimates = np.array([runs_estimator(each) for each in range(self.action_space().n)])
        self.aids = FixAids(self.settings, self.rigs[0], self.layout(), len(self._estimates))
        self._sites = [load_site(each) for each in self.settings.sites]
        for site in self._sites:
            for caution in site.cautions:
                warnings.warn(caution, stacklevel=2)
        self.scene(None)

    def scene(self, options: Mapping[str, object] | None) -> Record:
        scene = super().scene(options)
        for name in self.settings.set_by_inputs:
            if not math.isnan(getattr(scene, name).low):
                raise InputError(f"{name} cannot be given with a site, whose links place the UAV.")
        if self.settings.sites and cast(FixScene, scene).drift_deg_s.high > 0:
            raise InputError(
                "drift_deg_s must be 0 with a site, since a traced link has one position. "
                "Give site=None for free space."
            )
        return scene

    def tables(self) -> SiteTables:
        return site_tables(
            [site.directions for site in self._sites], [site.amplitudes for site in self._sites]
        )

    def sampler_inputs(self, world: World, responses: Array) -> tuple[Array, Array, float]:
        world = cast(FixWorld, world)
        return responses, world.heard_direction, float(world.snr_db)

    def describe_inputs(self) -> list[str]:
        return [*super().describe_inputs(), *(site.summary() for site in self._sites)]

    @classmethod
    def layout_of_size(cls, size: int, any_probes: bool = False) -> Layout | None:
        with_one, with_two = len(cls._layout(1).encodings), len(cls._layout(2).encodings)
        more, spare = divmod(size - with_one, with_two - with_one)
        probes = 1 + more
        fits = probes > 0 and not spare and (any_probes or math.isqrt(probes) ** 2 == probes)
        return cls._layout(probes) if fits else None

    @classmethod
    def layout_for(cls, settings: Settings) -> Layout:
        return cls._layout(settings.probe_count)

    def action_space(self) -> Discrete:
        return Discrete(Action.PROBE + self.settings.probe_count)

    def constants(self) -> Records[FixConstants]:
        settings, constants = self.settings, new_records(self._constants_type, 1)
        task, poses = constants[0], settings.probe_poses
        task.probes = len(poses)
        task.probe_poses[: len(poses)] = list(map(tuple, poses))
        task.probe_normals[: len(poses)] = np.transpose(array_normal(*poses.T))
        search = task.search
        search.polar, search.decay = settings.search == "polar", settings.step_decay
        search.max_step = math.radians(settings.max_step_deg)
        search.min_refinement, search.max_refinement = MIN_REFINEMENT, settings.max_refinement
        task.settle_s, task.root_music_s = settings.settle_s, settings.root_music_s
        task.time_limit_s, task.time_cost_per_s = settings.time_limit_s, settings.time_cost_per_s
        task.uses_spectrum_reward = settings.reward == "spectrum"
        task.uses_throughput_reward = settings.reward == "throughput"
        task.has_user_estimator = callable(settings.estimator)
        return constants

    def prepare(self, batch: Batch, request: Request) -> None:
        estimator = self.settings.estimator
        if not callable(estimator):
            return
        lanes = self._estimating(request, 0, len(request.commands))
        if not len(lanes):
            return
        inputs: list[object] = [*sample_covariances(batch, lanes)]
        if user_functions.required_arguments(estimator) > 2:
            inputs.append(self.settings.array)
        result = user_functions.call("estimator", estimator, *inputs)
        batch.receivers["estimator_cosines"][lanes] = user_functions.checked_finite_result(
            "estimator", result, (len(lanes), 2), "u_x and u_z for each covariance"
        )

    def advance(
        self, batch: Batch, workspace: Workspace[object], request: Request, first: int, end: int
    ) -> None:
        if request.first_stage == 0 and self.settings.uses_papers_receiver:
            lanes = self._estimating(request, first, end)
            if len(lanes) and self.settings.estimator == "music":
                run_music(batch, lanes, workspace.scan)
            elif len(lanes):
                run_root_music(batch, lanes)
        super().advance(batch, workspace, request, first, end)

    def _estimating(self, request: Request, first: int, end: int) -> Array:
        """The indices of the lanes, from `first` up to `end`, whose action runs the estimator."""
        asks = self._estimates[request.actions[first:end]]
        if not np.count_nonzero(asks):  # The usual case, and the quick one
            return _NO_LANES
        return first + (asks & (request.commands[first:end] == STEP)).nonzero()[0]

    def action_masks(self, observations: Array) -> Array:
        has_estimate = NamedObservation(self.layout(), observations)["has_estimate"]
        masks = np.ones((*has_estimate.shape, self._estimates.size), bool)
        masks[..., Action.PLUS_X : Action.MINUS_Z + 1] = has_estimate[..., None]
        return masks

    def typical_episode_steps(self) -> float:
        return 35

    def episode_columns(self, steps: Columns) -> Columns:
        columns = episode_columns(self.rigs[0], steps)
        if self.settings.fuses_poses:  # The last pose's dwells are then not all that it knows.
            columns["crlb_deg"][:] = np.nan
        return columns

    def oracle(
        self, columns: Columns, threads: int = 1, progress: ProgressCallback = None
    ) -> Oracle:
        if not self.settings.has_closed_form:
            return facing_oracle(self, columns, threads, progress)
        return oracle(self.settings, self.rigs[0], columns)

    def late_share(self, columns: Columns) -> float:
        return float((columns["time_s"] >= self.settings.time_limit_s).mean())

    def bound_deg(self, columns: Columns, times_s: Array) -> Array:
        dwells = times_s / self.settings.dwell_s
        return bound_deg(self.rigs[0], np.median(columns["snr_db"]), dwells)


@with_arguments_listed
class RotatableArrayEnv(SingleEnv, GymEnv, built_in=True):
    """Find one UAV, which by default stands still: `RotDOA-v0` and `RotDOA-Weak-v0`.

    An `Action` turns the array, takes a dwell of snapshots, runs Root-MUSIC, moves the estimate or
    stops. The return is the accuracy gained, in nats, less the cost of the time.
    `read_observation` names the observation's entries.
    """

    task_type = FixTask

    def action_masks(self) -> Array:
        """Which actions do anything: all but the four moves while there is no estimate."""
        return self.task.action_masks(self._core.batch.observations[0])


class RotatableArrayVectorEnv(NativeVectorEnv, GymVectorEnv, built_in=True):
    task_type = FixTask

    def action_masks(self) -> Array:
        """`RotatableArrayEnv.action_masks` for every lane."""
        return self.task.action_masks(self._core.batch.observations)
