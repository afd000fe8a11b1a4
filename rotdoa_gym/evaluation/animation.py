"""Policies side by side on one episode, on one clock, as a GIF."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.rendering.style import escape_label
from rotdoa_gym.envs.rendering.view import View
from rotdoa_gym.evaluation.episodes import roll_out
from rotdoa_gym.evaluation.lanes import Lanes
from rotdoa_gym.evaluation.policies import Policy
from rotdoa_gym.files import atomic_write

_FEWEST_FRAMES, _MOST_FRAMES = 45, 100
_FRAME_MS, _LAST_FRAME_MS = 140, 2500


def _episode(env: Lanes, policy: Policy, seed: int, deterministic: bool) -> list[View]:
    """Run one episode, and keep a view of each step to draw later."""
    views: list[View] = []
    next(roll_out(env, policy, 1, seed, None, lambda: views.append(env.view(0)), deterministic))
    return views


def write_gif(
    path: Path, players: Mapping[str, tuple[Lanes, Policy]], seed: int, deterministic: bool = True
) -> None:
    """Animate one episode. `players` gives each name an environment of one lane and its policy."""
    from PIL import Image

    from rotdoa_gym.envs.rendering.frame import Frame, min_error_deg

    episodes = {name: _episode(*player, seed, deterministic) for name, player in players.items()}
    end_s = max(views[-1].info["elapsed_s"] for views in episodes.values())
    least_deg = min(min_error_deg(players[name][0].task, episodes[name]) for name in players)
    # As near to real time as those limits allow, so that a turning gimbal can be followed.
    clock_s = np.linspace(
        0, end_s, min(max(int(1000 * end_s / _FRAME_MS), _FEWEST_FRAMES), _MOST_FRAMES)
    )
    columns: list[list[Array]] = []
    for name, views in episodes.items():
        frame = Frame(players[name][0].task, heading=escape_label(name), limits=(end_s, least_deg))
        times_s = [view.info["elapsed_s"] for view in views]
        counts = np.searchsorted(times_s, clock_s, "right").clip(1)
        drawn = {count: frame.draw(views[:count]) for count in np.unique(counts)}
        columns.append([drawn[count] for count in counts])
    frames = [Image.fromarray(np.hstack(row)) for row in zip(*columns, strict=True)]
    palette = frames[-1].quantize(96, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations_ms = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    with atomic_write(path) as scratch:
        first.save(scratch, "GIF", save_all=True, append_images=rest, duration=durations_ms, loop=0)
