"""Tracking as a `KernelTask`, and its environments."""

from rotdoa_gym.envs.fields import Layout
from rotdoa_gym.envs.lane_loop import compile_lane_loop
from rotdoa_gym.envs.lane_vector import GymVectorEnv
from rotdoa_gym.envs.rendering.view import Pictures
from rotdoa_gym.envs.scoring import Columns
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.single import GymEnv, SingleEnv, with_arguments_listed
from rotdoa_gym.envs.vector import NativeVectorEnv
from rotdoa_gym.tasks.track.drawing import track_and_error
from rotdoa_gym.tasks.track.flying import FlyingTask
from rotdoa_gym.tasks.track.metrics import SCORING, episode_columns
from rotdoa_gym.tasks.track.observation import TRACK_LAYOUT
from rotdoa_gym.tasks.track.receiver import RECEIVER
from rotdoa_gym.tasks.track.score import score
from rotdoa_gym.tasks.track.settings import TrackSettings
from rotdoa_gym.tasks.track.simulator import SIMULATOR, TrackWorld
from rotdoa_gym.tasks.track.state import FlyingConstants, TrackReceiver
from rotdoa_gym.tasks.track.station_rules import TrackStationRules


class TrackTask(FlyingTask):
    name = "track"
    scoring = SCORING
    settings_type = TrackSettings
    constants_type = FlyingConstants
    world_type = TrackWorld
    receiver_type = TrackReceiver
    kernel = compile_lane_loop(name, RECEIVER, SIMULATOR, score)
    station_rules = TrackStationRules
    pictures = Pictures(episode_plots={"track": track_and_error})
    settings: TrackSettings

    @classmethod
    def layout_of_size(cls, size: int, any_probes: bool = False) -> Layout | None:
        return TRACK_LAYOUT if size == len(TRACK_LAYOUT.encodings) else None

    @classmethod
    def layout_for(cls, settings: Settings) -> Layout:
        return TRACK_LAYOUT

    def episode_columns(self, steps: Columns) -> Columns:
        return episode_columns(self.settings.dwell_s, steps)


@with_arguments_listed
class TrackingEnv(SingleEnv, GymEnv, built_in=True):
    """Keep a UAV in flight on target: `RotDOA-Track-v0`.

    An action is the pan and tilt rates for one dwell, each from −1 to 1. The receiver runs a Kalman
    filter, and each second earns up to 1 for its accuracy.
    """

    task_type = TrackTask


class TrackingVectorEnv(NativeVectorEnv, GymVectorEnv, built_in=True):
    task_type = TrackTask
