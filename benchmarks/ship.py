"""Choose the agent to ship from finished runs: python -m benchmarks.ship runs/weak/seed-*

A run's own validation is too short to separate its late checkpoints, or to see a rare lost episode.
So the best and last of every run play many more validation episodes here, on the id's own settings,
over the run's spread of conditions, and on any other stations. Of those that lose the fewest
episodes on the first, to within a standard error, the winner has the highest return on all.
No reported result uses these seeds.
"""

import argparse
import math
import statistics
from pathlib import Path

from agents import load_policy
from agents.checkpoint import Checkpoint, load_checkpoint
from agents.locating import SHIPPED
from agents.training.env import spread_conditions
from agents.training.run_folder import read_plan
from agents.training.stations import mean_return, validation_lanes
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.evaluation.statistics import figures
from rotdoa_gym.files import Json

_STATION_CORES = 40


def validation_of(path: Path, episodes: int) -> Json:
    plan, first_seed = read_plan(path.parent), first_episode_seed(1, "selection")
    observation = {name: value for name, value in plan.arguments.items() if name == "observation"}
    env = make_lanes(plan.env, observation, episodes)
    agent = load_policy(path, env)
    own = run_episodes(env, agent, episodes, first_seed).columns
    returns = [own["return"].mean()]
    if plan.hyperparameters.get("spread"):
        spread_conditions(env, plan, 1)
        returns.append(run_episodes(env, agent, episodes, first_seed).columns["return"].mean())
    if plan.hyperparameters.get("other_stations"):
        envs = validation_lanes(plan, _STATION_CORES, max(episodes // _STATION_CORES, 1))
        returns.append(mean_return(envs, agent, first_seed))
    return figures(env.task.scoring.metrics, own) | {"spread_return_mean": statistics.mean(returns)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("runs", type=Path, nargs="+")
    parser.add_argument("--episodes", type=int, default=10_000)
    parser.add_argument("--most-bound-ratio", type=float, default=float("inf"))
    options = parser.parse_args()
    candidates = []
    for path in (run / name for run in options.runs for name in ("best.npz", "last.npz")):
        scores = validation_of(path, options.episodes)
        print(path, {name: f"{value:.4g}" for name, value in scores.items()}, flush=True)
        if scores.get("bound_ratio", 0) <= options.most_bound_ratio:
            candidates.append((path, scores))
    if not candidates:
        parser.error("no checkpoint is within --most-bound-ratio")
    lost = {path: scores.get("lost_rate", 0) * options.episodes for path, scores in candidates}
    fewest = min(lost.values())
    safest = [each for each in candidates if lost[each[0]] <= fewest + math.sqrt(fewest)]
    path, scores = max(safest, key=lambda each: each[1]["spread_return_mean"])
    chosen = load_checkpoint(path)
    description = chosen.description.copy()
    description.pop("history", None)
    description["validation"] = scores
    weights = {
        name: array for name, array in chosen.arrays.items() if not name.startswith("optimiser/")
    }
    Checkpoint(description, weights).save(SHIPPED / f"{description['env']}.npz")
    print(f"Shipped {path}, from: {description['command']}")


if __name__ == "__main__":
    main()
