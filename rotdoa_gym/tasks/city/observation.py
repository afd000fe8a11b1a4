"""The observation in a city: a fix's fields, then the waves and the sky that is still unheard."""

import math
from functools import cache

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.envs.fields import Field, Layout, blocks, field_indices
from rotdoa_gym.physics.geometry import angle_between, load
from rotdoa_gym.physics.gimbal import slew_time_s
from rotdoa_gym.physics.rig import Rig
from rotdoa_gym.sensing.coverage import CELLS, hidden_part, in_view
from rotdoa_gym.sensing.detection import detection_threshold
from rotdoa_gym.sensing.direct_path import Candidate
from rotdoa_gym.tasks.city.state import CityConstants, CityReceiver
from rotdoa_gym.tasks.fix import observation as fix

SCALARS = (
    Field("waves", 4, whole=True),
    Field("misfit_db", 3, 2),
    Field("direct_share"),
    Field("direct_level_db", 30),
    Field("direct_under_best_db", 3, 2),
    Field("best_peak_gap_deg", 10, 2),
    Field("best_x"),
    Field("best_y"),
    Field("best_z"),
    Field("best_level_db", 30),
    Field("best_waves", 4, whole=True),
    Field("best_share"),
    Field("best_runner_up_db", 20),
    Field("best_ground_bounce_db", 20),
    Field("hidden", 0.1, 2),
    Field("hidden_loud", 0.1, 2),
    Field("hidden_at_peak", 0.1, 2),
)
PER_PROBE = (
    Field("probe_hidden", 0.1, 2),
    Field("probe_under_best_db", 3, 2),
    Field("probe_turn_s", 0.5),
)
_INDEX, _SCALARS = field_indices(SCALARS), len(SCALARS)
_FIX_SCALARS, _FIX_PER_PROBE = len(fix.SCALARS), len(fix.PER_PROBE)
_LOUDER, _MUCH_LOUDER = 10.0, 1000.0
_FLOOR_DB = -60.0


@cache
def city_layout(probes: int) -> Layout:
    fix_fields = *fix.SCALARS, *blocks(fix.PER_PROBE, probes)
    return Layout(*fix_fields, *SCALARS, *blocks(PER_PROBE, probes))


@jitable
def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 10 ** (_FLOOR_DB / 10) else _FLOOR_DB


@jitable
def _under_db(level: float, best: Candidate) -> float:
    return max(-_decibels(level / best.level), 0.0) if level > 0 and best.level > 0 else -_FLOOR_DB


@jitable
def _describe_waves(receiver: CityReceiver, values: Array) -> None:
    direct, best = receiver.direct, receiver.best
    if direct.level > 0:
        values[_INDEX.waves], values[_INDEX.direct_share] = direct.waves, direct.share
    values[_INDEX.misfit_db] = _decibels(receiver.misfit)
    values[_INDEX.direct_level_db] = _decibels(direct.level)
    values[_INDEX.direct_under_best_db] = _under_db(direct.level, best)
    values[_INDEX.best_level_db] = _decibels(best.level)
    if best.level > 0:
        direction = load(best.peak.direction)
        gap = angle_between(direction, load(direct.peak.direction))
        values[_INDEX.best_peak_gap_deg] = math.degrees(gap)
        values[_INDEX.best_x], values[_INDEX.best_y], values[_INDEX.best_z] = direction
        values[_INDEX.best_waves], values[_INDEX.best_share] = best.waves, best.share
        values[_INDEX.best_runner_up_db] = _decibels(best.runner_up)
        values[_INDEX.best_ground_bounce_db] = _decibels(best.ground_bounce)


@jitable
def _describe_sky(
    rig: Rig, constants: CityConstants, receiver: CityReceiver, values: Array
) -> None:
    """Fill in the parts of the sky that could hide a louder source, and each probe's fields."""
    best, probes, coverage = receiver.best, constants.probes, receiver.coverage
    elements = rig.elements
    towards_peak = load(receiver.direct.peak.direction)
    faintest = detection_threshold(elements) / math.sqrt(rig.snapshots) / elements
    level = max(best.level, faintest / rig.boresight_gain)
    per_probe = values[_SCALARS:]
    hidden = hidden_loud = hidden_at_peak = 0.0
    for cell in range(CELLS):
        part = hidden_part(coverage, cell, _LOUDER * level)
        hidden += part
        hidden_at_peak += part * in_view(towards_peak, cell)
        hidden_loud += hidden_part(coverage, cell, _MUCH_LOUDER * level)
        for probe in range(probes):
            per_probe[probe] += part * constants.probe_views[cell, probe]
    values[_INDEX.hidden], values[_INDEX.hidden_loud] = hidden, hidden_loud
    values[_INDEX.hidden_at_peak] = hidden_at_peak
    for probe in range(probes):
        pose = constants.probe_poses[probe]
        per_probe[probes + probe] = _under_db(receiver.probe_levels[probe], best)
        if probe != receiver.probe_index:  # A gimbal that has landed a little off is still there.
            pan, tilt = pose.alpha - receiver.alpha, pose.beta - receiver.beta
            per_probe[2 * probes + probe] = slew_time_s(rig, pan, tilt)


@jitable
def observe(rig: Rig, constants: CityConstants, receiver: CityReceiver, values: Array) -> None:
    """Fill in a fix's fields of `values`, and then the city's."""
    fix.observe(rig, constants, receiver, values)
    own = values[_FIX_SCALARS + _FIX_PER_PROBE * constants.probes :]
    _describe_waves(receiver, own)
    _describe_sky(rig, constants, receiver, own)
