"""Draw docs/images/city.png: python -m benchmarks.city_picture

It is the first reported episode that `adaptive` loses to a wall, out of those that the agent finds.
"""

from pathlib import Path

from agents import load_policy
from rotdoa_gym.envs.rendering.style import save_figure
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.tasks.city.drawing import link_under_policies

ENV, POLICIES, EPISODES = "RotDOA-City-v0", ("adaptive", "ppo"), 64


def main() -> None:
    env = make_lanes(ENV, {"site": "munich"}, EPISODES)
    policies = {name: load_policy(name, env) for name in POLICIES}
    first, second = (
        run_episodes(env, each, EPISODES, first_episode_seed(0)).columns
        for each in policies.values()
    )
    seed = int(first["seed"][first["lost"] & ~second["lost"]][0])
    episodes = {
        name: run_episodes(env, each, 1, seed).first_episode for name, each in policies.items()
    }
    title = "One link in Munich: one policy turns to a wall, and one looks round first"
    save_figure(link_under_policies(episodes, title), Path("docs/images/city.png"))


if __name__ == "__main__":
    main()
