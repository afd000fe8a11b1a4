"""A fix in a city as a `KernelTask`, and its environments."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from rotdoa_gym.compiled.records import Records
from rotdoa_gym.envs.lane_loop import compile_lane_loop
from rotdoa_gym.envs.lane_vector import GymVectorEnv
from rotdoa_gym.envs.outcome import Info
from rotdoa_gym.envs.rendering.view import Annotations, Pictures, single_uav_annotations
from rotdoa_gym.envs.single import GymEnv, with_arguments_listed
from rotdoa_gym.sensing.coverage import CELLS, in_view
from rotdoa_gym.sensing.eigen import new_lanczos_workspace
from rotdoa_gym.sensing.lags import lags_shape
from rotdoa_gym.sensing.wave_search import new_search_workspace
from rotdoa_gym.tasks.city.drawing import link_under_policies
from rotdoa_gym.tasks.city.observation import city_layout
from rotdoa_gym.tasks.city.receiver import RECEIVER
from rotdoa_gym.tasks.city.score import SCORING, CityOutcome, score
from rotdoa_gym.tasks.city.settings import CitySettings
from rotdoa_gym.tasks.city.state import CityConstants, CityReceiver, CityWorkspace
from rotdoa_gym.tasks.fix.simulator import SIMULATOR
from rotdoa_gym.tasks.fix.task import FixTask, RotatableArrayEnv, RotatableArrayVectorEnv


def _annotations(info: Info) -> Annotations:
    waves = {"echoes": info["echo_directions"], "waves": info["wave_directions"]}
    return replace(single_uav_annotations(info), **waves)


class CityTask(FixTask):
    name = "city"
    scoring = SCORING
    settings_type = CitySettings
    receiver_type = CityReceiver
    outcome_type = CityOutcome
    kernel = compile_lane_loop(name, RECEIVER, SIMULATOR, score)
    pictures = Pictures(_annotations, True, {"link": link_under_policies})
    _layout = staticmethod(city_layout)
    _constants_type = CityConstants
    settings: CitySettings

    def __init__(self, arguments: Mapping[str, object]):
        super().__init__(arguments)
        for site in self._sites:
            if below := int((site.directions[:, 0, 2] < 0).sum()):
                warnings.warn(
                    f"{site.source}: in {below:,} of {len(site.directions):,} links the UAV is "
                    "below the horizon, where this receiver takes a wave for the ground's echo.",
                    stacklevel=2,
                )

    def constants(self) -> Records[CityConstants]:
        constants = cast(Records[CityConstants], super().constants())
        task, settings = constants[0], self.settings
        task.max_waves = min(settings.waves, settings.array.elements // 3)
        task.uses_papers_receiver = settings.uses_papers_receiver
        for probe, normal in enumerate(task.probe_normals[: task.probes]):
            task.probe_views[:, probe] = [in_view(normal, cell) for cell in range(CELLS)]
        return constants

    def new_workspace(self) -> CityWorkspace:
        columns, rows = self.rigs[0].columns, self.rigs[0].rows
        return CityWorkspace(
            lanczos=new_lanczos_workspace(columns * rows),
            eigenvector=np.zeros(columns * rows, complex),
            search=new_search_workspace(columns, rows, self.rigs[0].phase_step),
            direct_lags=np.zeros(lags_shape(columns, rows), complex),
        )


@with_arguments_listed
class CityEnv(RotatableArrayEnv, GymEnv, built_in=True):
    """Find a still UAV among buildings, where the loudest wave is often a wall's: `RotDOA-City-v0`.

    It has `RotatableArrayEnv`'s actions and reward, on ray-traced links. The receiver fits several
    plane waves, and takes the strongest from above the horizon for the direct one. The observation
    also says how much of the sky could still hide a louder one.
    """

    task_type = CityTask


class CityVectorEnv(RotatableArrayVectorEnv, GymVectorEnv, built_in=True):
    task_type = CityTask
