"""Policies side by side on one episode, on one clock, as a GIF."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rotdoa_gym.compiling import Array
from rotdoa_gym.evaluation.plots import plain
from rotdoa_gym.files import replacing

_FRAMES = 45
_FRAME_MS, _LAST_FRAME_MS = 140, 2500


def _episode(env: Any, policy: Any, seed: int) -> list[Any]:
    """A view of each step. Drawing waits until the longest episode has set the clock."""
    from rotdoa_gym.envs.rendering.view import view_of

    observations, _ = env.reset(seed=seed)
    views, state, ended = [view_of(env._core, 0)], None, False
    while not ended:
        starts = np.array([len(views) == 1])
        actions, state = policy.predict(
            observations, state=state, episode_start=starts, deterministic=True
        )
        observations, _, terminated, truncated, _ = env.step(actions)
        views.append(view_of(env._core, 0))
        ended = terminated[0] or truncated[0]
    return views


def write_gif(path: Path, players: Mapping[str, tuple[Any, Any]], seed: int) -> None:
    """`players` gives each name an environment of one lane and its policy."""
    from PIL import Image

    from rotdoa_gym.envs.rendering.picture import Picture

    episodes = {name: _episode(env, policy, seed) for name, (env, policy) in players.items()}
    end_s = max(views[-1].info["elapsed_s"] for views in episodes.values())
    least_deg = min(
        min(v.info["error_deg"], v.info["crlb_deg"]) for views in episodes.values() for v in views
    )
    columns: list[list[Array]] = []
    for name, views in episodes.items():
        picture = Picture(players[name][0]._core, heading=plain(name), limits=(end_s, least_deg))
        times_s = [view.info["elapsed_s"] for view in views]
        counts = np.searchsorted(times_s, np.linspace(0, end_s, _FRAMES), "right").clip(1)
        drawn = {count: picture.draw(views[:count]) for count in np.unique(counts)}
        columns.append([drawn[count] for count in counts])
    frames = [Image.fromarray(np.hstack(row)) for row in zip(*columns, strict=True)]
    palette = frames[-1].quantize(96, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations_ms = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    with replacing(path) as scratch:
        first.save(scratch, "GIF", save_all=True, append_images=rest, duration=durations_ms, loop=0)
