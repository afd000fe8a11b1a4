"""What an operator knows of the station, as `observation="settings"` gives it."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Field, Layout, encode
from rotdoa_gym.physics.elements import MIN_GAIN, Element, gain
from rotdoa_gym.physics.geometry import Vector

_HALF_POWER_DB = -10 * math.log10(2)
_MAX_FRONT_TO_BACK_DB = 60.0
# Most scales are logarithmic, so that halving a setting looks alike wherever it starts.
SETTINGS_LAYOUT = Layout(
    Field("slew_rate_deg_s", 20, 3),
    Field("horizontal_beamwidth_deg", 30, 1.5),
    Field("vertical_beamwidth_deg", 30, 1.5),
    Field("boresight_gain_dbi", 10),
    Field("front_to_back_db", _MAX_FRONT_TO_BACK_DB),
    Field("columns", 2, 2, whole=True),
    Field("rows", 2, 2, whole=True),
    Field("spacing", 0.5, 1),
    Field("snapshots", 50, 3, whole=True),
    Field("dwell_s", 0.005, 3),
    Field("step_s", 0.005, 3),
    Field("settle_s", 0.02, 3),
    Field("time_limit_s", 2, 3),
    Field("time_cost_per_s", 0.1, 3),
)


def _gain_db(element: Element, local: Vector) -> float:
    return 10 * math.log10(max(gain(element, local), MIN_GAIN))


def _beamwidth_deg(element: Element, toward: Callable[[float], Vector]) -> float:
    """The width of the half-power beam, in the cut that `toward` gives for angles off boresight."""
    boresight_db = _gain_db(element, toward(0))

    def edge_deg(side: int) -> float:
        last_db = 0.0
        for angle_deg in range(1, 181):
            level_db = _gain_db(element, toward(math.radians(side * angle_deg))) - boresight_db
            if level_db < _HALF_POWER_DB:
                return angle_deg - (_HALF_POWER_DB - level_db) / (last_db - level_db)
            last_db = level_db
        return 180.0

    return edge_deg(-1) + edge_deg(1)


def element_settings(element: Element) -> dict[str, float]:
    """The fields that an antenna's data sheet gives."""
    front_db, back_db = (_gain_db(element, (0.0, side, 0.0)) for side in (1.0, -1.0))
    return {
        "horizontal_beamwidth_deg": _beamwidth_deg(
            element, lambda angle: (math.sin(angle), math.cos(angle), 0.0)
        ),
        "vertical_beamwidth_deg": _beamwidth_deg(
            element, lambda angle: (0.0, math.cos(angle), math.sin(angle))
        ),
        "boresight_gain_dbi": front_db,
        "front_to_back_db": min(front_db - back_db, _MAX_FRONT_TO_BACK_DB),
    }


def encoded_settings(values: Mapping[str, float]) -> Array:
    physical = np.array([values[name] for name in SETTINGS_LAYOUT.entries], float)
    encoded = np.zeros(len(physical), np.float32)
    encode(physical, SETTINGS_LAYOUT.encodings, encoded)
    return encoded
