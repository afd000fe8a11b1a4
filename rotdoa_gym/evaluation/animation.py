"""Policies side by side on one episode, on one clock, as a GIF."""

from collections.abc import Callable, Mapping
from operator import methodcaller
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.rendering.canvas import Canvas
from rotdoa_gym.envs.rendering.style import escape_label
from rotdoa_gym.envs.rendering.view import View
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.unwrapping import kernel_task_of
from rotdoa_gym.evaluation.episodes import roll_out
from rotdoa_gym.evaluation.lanes import Lanes
from rotdoa_gym.evaluation.policies import Policy
from rotdoa_gym.files import atomic_write

_FEWEST_FRAMES, _MOST_FRAMES = 45, 100
_FRAME_MS, _LAST_FRAME_MS = 140, 2500


Player: TypeAlias = tuple[Lanes, Policy]  # An environment of one lane, and its policy
Kept = TypeVar("Kept")


def _episode(
    player: Player, seed: int, deterministic: bool, keep: Callable[[Lanes], Kept]
) -> list[Kept]:
    """Run one episode, and keep something of each step."""
    kept: list[Kept] = []
    next(roll_out(*player, 1, seed, None, lambda: kept.append(keep(player[0])), deterministic))
    return kept


def _on_one_clock(
    players: Mapping[str, Player], seed: int, deterministic: bool
) -> list[list[Array]]:
    """Each player's frames on a compiled task, whose steps differ in length."""
    from rotdoa_gym.envs.rendering.frame import Frame, min_error_deg

    tasks = {name: kernel_task_of(env) for name, (env, _) in players.items()}
    episodes: dict[str, list[View]] = {
        name: _episode(player, seed, deterministic, methodcaller("view", 0))
        for name, player in players.items()
    }
    end_s = max(views[-1].info["elapsed_s"] for views in episodes.values())
    least_deg = min(min_error_deg(tasks[name], episodes[name]) for name in players)
    # As near to real time as those limits allow, so that a turning gimbal can be followed.
    clock_s = np.linspace(
        0, end_s, min(max(int(1000 * end_s / _FRAME_MS), _FEWEST_FRAMES), _MOST_FRAMES)
    )
    columns = []
    for name, views in episodes.items():
        frame = Frame(tasks[name], heading=escape_label(name), limits=(end_s, least_deg))
        times_s = [view.info["elapsed_s"] for view in views]
        counts = np.searchsorted(times_s, clock_s, "right").clip(1)
        drawn = {count: frame.draw(views[:count]) for count in np.unique(counts)}
        columns.append([drawn[count] for count in counts])
    return columns


def _step_by_step(
    players: Mapping[str, Player], seed: int, deterministic: bool
) -> list[list[Array]]:
    """Each player's frames from its environment's own `render`, under a heading."""
    columns = []
    for name, player in players.items():
        frames = _episode(player, seed, deterministic, lambda env: np.asarray(env.render())[0])
        width = frames[0].shape[1]
        heading = Canvas((width / 100 + 0.1, 0.3), 100, in_window=False)
        heading.figure.text(0.5, 0.4, escape_label(name), ha="center", va="center", weight="bold")
        pixels = heading.pixels()[:, :width]
        columns.append([np.vstack([pixels, frame]) for frame in frames])
    most = max(map(len, columns))
    shown = np.unique(np.linspace(0, most - 1, _MOST_FRAMES).round().astype(int))
    return [[frames[min(step, len(frames) - 1)] for step in shown] for frames in columns]


def gif_arguments(task: Task) -> dict[str, object]:
    """What the environments that `write_gif` gets must be made with."""
    return {} if isinstance(task, KernelTask) else {"render_mode": "rgb_array"}


def write_gif(
    path: Path, players: Mapping[str, Player], seed: int, deterministic: bool = True
) -> None:
    """Animate one episode, with the players side by side."""
    from PIL import Image

    is_compiled = all(isinstance(env.task, KernelTask) for env, _ in players.values())
    columns = (_on_one_clock if is_compiled else _step_by_step)(players, seed, deterministic)
    frames = [Image.fromarray(np.hstack(row)) for row in zip(*columns, strict=True)]
    palette = frames[-1].quantize(96, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations_ms = [_FRAME_MS] * len(rest) + [_LAST_FRAME_MS]
    with atomic_write(path) as scratch:
        first.save(scratch, "GIF", save_all=True, append_images=rest, duration=durations_ms, loop=0)
