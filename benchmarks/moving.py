"""The figures of docs/rotdoa-moving-v0.md: python -m benchmarks.moving

They are the median errors under drift on either receiver, what each receiver is worth to
`adaptive`, and how often the error that the filters expect covers the true one.
"""

import warnings

import numpy as np

from agents import load_policy
from rotdoa_gym import read_observation
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.scoring import Columns
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.tables import markdown
from rotdoa_gym.files import Json

STILL, MOVING = "RotDOA-v0", "RotDOA-Moving-v0"
EPISODES = 5000
DRIFTS_DEG_S = (0.001, 0.01, 0.03, 0.1, 1)
USUAL: Json = {"drift_deg_s": (0.03, 3)}
SKIES: dict[str, Json] = {
    "0.03 to 3°/s": USUAL,
    "Still": {"drift_deg_s": 0},
    "10°/s": {"drift_deg_s": 10},
    "−30 to −20 dB": USUAL | {"snr_db": (-30, -20)},
    "3° of phase error": USUAL | {"phase_error_deg": 3},
}


def played(env_id: str, name: str, arguments: Json) -> Columns:
    env = make_lanes(env_id, arguments, EPISODES, threads=2)
    return run_episodes(env, load_policy(name, env), EPISODES, 0).columns


def error_ratios(arguments: Json, episodes: int = EPISODES) -> Array:
    """Each of `adaptive`'s last errors, over the one that the filters then expected."""
    env, ratios = make_lanes(MOVING, arguments, episodes, threads=2), []
    policy = load_policy("adaptive", env)
    for first in range(0, episodes, env.num_envs):
        observations, has_ended = env.reset(seed=first)[0], np.zeros(env.num_envs, bool)
        while not has_ended.all():
            env.pause(has_ended)
            observations, _, terminated, _, info = env.step(policy.predict(observations)[0])
            has_ended |= terminated
        ratios.append(info["error_deg"] / read_observation(observations)["fit_error_deg"])
    return np.concatenate(ratios)[:episodes]


def median_errors() -> str:
    rows = []
    for env_id in (STILL, MOVING):
        for name in ("rr-root-music", "pri-igss", "adaptive", "ppo"):
            each = (played(env_id, name, {"snr_db": -5, "drift_deg_s": d}) for d in DRIFTS_DEG_S)
            medians = (f"{np.median(columns['error_deg']):#.2g}°" for columns in each)
            rows.append([f"`{env_id}`", f"`{name}`", *medians])
    return markdown(["id", "policy", *(f"{each}°/s" for each in DRIFTS_DEG_S)], rows)


def returns() -> str:
    rows, players = [], ((STILL, "adaptive"), (MOVING, "adaptive"), (MOVING, "ppo"))
    for label, arguments in SKIES.items():
        means = (f"{played(*player, arguments)['return'].mean():.2f}" for player in players)
        rows.append([label, *means, f"{np.mean(error_ratios(arguments) < 3):.1%}"])
    header = ["the UAV", f"`adaptive` on `{STILL}`", "`adaptive` here", "`ppo` here"]
    return markdown([*header, "within 3 × `fit_error_deg`"], rows)


def main() -> None:
    warnings.filterwarnings("ignore", "The agent .* was not trained")
    print(median_errors(), returns(), sep="\n\n")


if __name__ == "__main__":
    main()
