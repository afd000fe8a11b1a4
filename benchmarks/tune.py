"""Tune a hand-written policy by local search, on seeds that no reported result uses.

    python -m benchmarks.tune adaptive --env RotDOA-Weak-v0
    python -m benchmarks.tune survey --env RotDOA-City-v0 --episodes 3000
    python -m benchmarks.tune predictive --env RotDOA-Track-v0
    python -m benchmarks.tune adaptive --task faint --episodes 2000

A change is kept when it wins on one set of episodes and again on fresh ones. `adaptive` is scored
by the "spectrum" reward, which leaves out the luck of the last estimate and so is far less noisy.
A lost UAV costs what it costs the agent in training. With --task, the search starts from the
suite's reference, and is scored by that task's return alone.
"""

import argparse
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Protocol, cast

import numpy as np

from agents.commands.common import read_assignments
from agents.training.hyperparameters import hyperparameters
from baselines import make_policy
from baselines.suite import HAND_WRITTEN, make_suite_policy
from rotdoa_gym.envs.settings import Settings
from rotdoa_gym.envs.unwrapping import kernel_task_of
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.policies import Policy
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.files import Json
from rotdoa_gym.suite import chosen_tasks

if TYPE_CHECKING:
    from _typeshed import DataclassInstance as Tuning


class TunedPolicy(Policy, Protocol):
    """A hand-written policy whose parameters are a dataclass."""

    tuning: "Tuning"

    def __init__(self, settings: Settings, tuning: "Tuning"): ...


def changed(tuning: "Tuning", generator: np.random.Generator) -> "Tuning":
    names = list(asdict(tuning))
    name = generator.choice(names + ["probe_order"] * 3 * ("probe_order" in names))
    value = getattr(tuning, name)
    if name == "probe_order":
        probe = int(generator.integers(9))
        rest = [each for each in value if each != probe]
        rest.insert(generator.integers(4), probe)
        return replace(tuning, probe_order=tuple(rest))
    sign = generator.choice([-1, 1])
    if name.endswith("margin"):
        return replace(
            tuning, **{name: round(float(value + sign * generator.uniform(0.2, 0.6)), 2)}
        )
    if name.endswith("dwells"):
        return replace(tuning, **{name: max(int(value + sign * max(value // 3, 1)), 1)})
    return replace(tuning, **{name: round(float(value * generator.uniform(1.15, 1.6) ** sign), 2)})


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("policy", choices=["adaptive", "survey", "predictive"])
    parser.add_argument("--env", default="RotDOA-v0")
    parser.add_argument("--episodes", type=int, default=1000)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--set", nargs="+", default=[], metavar="NAME=VALUE")
    parser.add_argument("--task", help="a task of suite v1, in place of --env and --set")
    options = parser.parse_args()
    arguments: Json = {"reward": "spectrum"} if options.policy == "adaptive" else {}
    arguments |= read_assignments("--set", options.set)
    if options.task:
        (task,) = chosen_tasks("v1", [options.task])
        env = make_lanes(task.env_id, task.test_arguments, options.episodes)
        policy, penalty = make_suite_policy(HAND_WRITTEN, task.name, kernel_task_of(env)), 0
    else:
        env = make_lanes(options.env, arguments, options.episodes)
        policy = make_policy(options.policy, env)
        penalty = hyperparameters(options.env, "ppo", {}).get("lost_penalty", 0)
    start, generator = cast(TunedPolicy, policy), np.random.default_rng(0)
    known: dict[tuple[Tuning, int], float] = {}

    def score(tuning: "Tuning", seed: int) -> float:
        if (tuning, seed) not in known:
            policy, first = (
                type(start)(kernel_task_of(env).settings, tuning),
                first_episode_seed(seed, "training"),
            )
            columns = run_episodes(env, policy, options.episodes, first).columns
            known[tuning, seed] = np.mean(columns["return"] - penalty * columns.get("lost", 0))
        return known[tuning, seed]

    best = start.tuning
    for trial in range(options.trials):
        candidate = changed(best, generator)
        if all(score(candidate, seed) > score(best, seed) for seed in (0, 1 + trial // 10)):
            best = candidate
            print(f"trial {trial}: {score(best, 0):.3f} {best}", flush=True)
    print(best)


if __name__ == "__main__":
    main()
