"""The metrics of several UAVs. Each is sampled at the end of every step."""

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.scoring import DIFFERENCE, RETURN, Columns, Metric, Scoring, Timeline, ratio

SCORING = Scoring(
    metrics=(
        RETURN,
        Metric("gospa_deg_mean", "GOSPA (°)", ratio("gospa_deg_s", "time_s")),
        Metric("on_target_rate", "on target", ratio("on_target_s", "uav_time_s")),
        Metric("false_tracks_mean", "false tracks", ratio("false_track_s", "time_s")),
        Metric("first_find_s_mean", "find (s)", ratio("first_find_s", "uavs")),
        Metric("never_found_rate", "never found", ratio("never_found", "uavs")),
    ),
    reference_policy="pri-follow",
    episodes=200,
    headlines=("gospa_deg_mean", "on_target_rate", "false_tracks_mean", "first_find_s_mean"),
    tables=(
        ("return_mean", DIFFERENCE, "gospa_deg_mean", "on_target_rate"),
        ("false_tracks_mean", "first_find_s_mean", "never_found_rate"),
    ),
    sweep_table=("return_mean", "gospa_deg_mean", "on_target_rate", "false_tracks_mean"),
    sweep_panels=("return_mean", "gospa_deg_mean", "on_target_rate", "false_tracks_mean"),
    curve_panels=("return_mean", "gospa_deg_mean", "on_target_rate", "false_tracks_mean"),
    timeline=Timeline("gospa_deg", "GOSPA"),
    published_metric="gospa_deg_mean",
)


def episode_columns(steps: Columns) -> Columns:
    """Integrate each figure over an episode, and sum it over all the UAVs that were ever there.

    A UAV that is never found counts its whole stay as its time to be found.
    """
    spans_s, numbers = np.diff(steps["elapsed_s"], axis=0, prepend=0), steps["uav_numbers"]

    def over_time(values: Array) -> Array:
        return (spans_s * values).sum(axis=0)

    places: Array = np.indices(numbers.shape)
    step, episode = places[0], places[1]
    hits, never = steps["on_target"].astype(bool), len(numbers)
    # These two are [episode, a UAV's number].
    was_there = np.zeros((numbers.shape[1], numbers.max() + 1), bool)
    found_at = np.full(was_there.shape, never)
    was_there[episode, numbers] = numbers > 0
    np.minimum.at(found_at, (episode[hits], numbers[hits]), step[hits])
    is_sought = (numbers > 0) & (step <= found_at[episode, numbers])
    return {
        "uavs": was_there.sum(axis=1),
        "time_s": steps["elapsed_s"][-1].copy(),
        "uav_time_s": over_time(steps["uavs"]),
        "on_target_s": over_time(hits.sum(axis=2)),
        "gospa_deg_s": over_time(steps["gospa_deg"]),
        "false_track_s": over_time(steps["false_tracks"]),
        "first_find_s": over_time(is_sought.sum(axis=2)),
        "never_found": (was_there & (found_at == never)).sum(axis=1),
    }
