"""Draw how each policy spends its time: python -m benchmarks.behaviour"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from agents import load_policy
from rotdoa_gym import Action
from rotdoa_gym.envs.rendering.style import legend_below, new_figure, save_figure
from rotdoa_gym.envs.scoring import Columns
from rotdoa_gym.evaluation.episodes import roll_out
from rotdoa_gym.evaluation.lanes import make_lanes

EPISODES = 30
POLICIES = ("pri-igss", "adaptive", "ppo")
KINDS = {
    "turn to a probe": "#999999",
    "turn to the estimate": "#D55E00",
    "listen": "#56B4E9",
    "Root-MUSIC alone": "black",
}


def draw(axes: Axes, steps: Columns) -> None:
    """A row for each episode, by the UAV's angle from home, and a bar for each action."""
    turned, actions = np.diff(steps["rotations"], axis=0) > 0, steps["action"][1:]
    kinds = np.select([actions == Action.ALIGN, turned, actions == Action.ESTIMATE], [1, 0, 3], 2)
    starts_s, lengths_s = steps["elapsed_s"][:-1], np.diff(steps["elapsed_s"], axis=0)
    rows = np.broadcast_to(np.argsort(np.argsort(-steps["direction"][0, :, 1])), kinds.shape)
    for kind, (label, colour) in enumerate(KINDS.items()):
        these = (kinds == kind) & (lengths_s > 0)
        edge, width = ("white", 0.6) if kind < 2 else (colour, 0.3)
        axes.barh(
            rows[these],
            lengths_s[these],
            0.75,
            starts_s[these],
            color=colour,
            label=label,
            edgecolor=edge,
            linewidth=width,
        )
    axes.set(xlim=(0, 7), yticks=[0, EPISODES - 1], yticklabels=["ahead", "behind"])
    axes.grid(False)


def main() -> None:
    title = f"The same {EPISODES} episodes under each policy, ordered by the UAV's angle from home"
    figure, panels = new_figure(2, 3, (11, 6.5), title)
    for row, env_id in enumerate(("RotDOA-v0", "RotDOA-Weak-v0")):
        env = make_lanes(env_id, {}, EPISODES)
        for axes, name in zip(panels[3 * row :], POLICIES, strict=False):
            draw(axes, next(roll_out(env, load_policy(name, env), EPISODES, 0)).steps)
            axes.set(title=f"{name} on {env_id}", xlabel="time (s)")
    legend_below(figure, panels[-1])
    save_figure(figure, Path("docs/images/behaviour.png"))


if __name__ == "__main__":
    main()
