"""Tune a policy of RotDOA-Multi-v0, on seeds that no reported result uses.

    python -m benchmarks.tune_multi planner
    python -m benchmarks.tune_multi planner --task narrow

One episode's return is too noisy to try values one at a time. So each trial moves every value up
or down at once, plays both that and its opposite on the same new episodes, and steps towards the
better (simultaneous perturbation). The answer is the mean of the later half of the trials.
"""

import argparse
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from agents.commands.common import read_assignments
from baselines import make_policy
from baselines.suite import HAND_WRITTEN, make_suite_policy
from benchmarks.tune import TunedPolicy
from rotdoa_gym.envs.unwrapping import kernel_task_of
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.suite import chosen_tasks

if TYPE_CHECKING:
    from _typeshed import DataclassInstance as Tuning

EPISODES = 24
NUDGE, STEP = 0.3, 0.2  # In the logarithms of the values


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("policy", choices=["spin", "greedy", "planner"])
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--set", nargs="+", default=[], metavar="NAME=VALUE")
    parser.add_argument("--task", help="a task of suite v1, to go on from its reference")
    options = parser.parse_args()
    if options.task:
        (task,) = chosen_tasks("v1", [options.task])
        env = make_lanes(task.env_id, task.test_arguments, EPISODES)
        policy = make_suite_policy(HAND_WRITTEN, task.name, kernel_task_of(env))
    else:
        env = make_lanes("RotDOA-Multi-v0", read_assignments("--set", options.set), EPISODES)
        policy = make_policy(options.policy, env)
    start, generator = cast(TunedPolicy, policy), np.random.default_rng(0)
    values = asdict(start.tuning)
    if options.policy == "greedy":  # It looks one step ahead, so these are not its to choose.
        for name in ("first_strides", "second_strides", "discount_time_s", "last_weight"):
            del values[name]

    def tuning_at(logarithms: np.ndarray) -> "Tuning":
        pairs = zip(values.items(), np.exp(logarithms).tolist(), strict=True)
        return replace(
            start.tuning,
            **{
                name: max(round(new), 1) if isinstance(old, int) else float(f"{new:.3g}")
                for (name, old), new in pairs
            },
        )

    def score(logarithms: np.ndarray, trial: int) -> float:
        policy = type(start)(kernel_task_of(env).settings, tuning_at(logarithms))
        return (
            run_episodes(env, policy, EPISODES, first_episode_seed(trial, "training"))
            .columns["return"]
            .mean()
        )

    path = [np.log(list(values.values()))]
    for trial in range(1, options.trials + 1):
        signs = generator.choice([-1, 1], len(values))
        lead = score(path[-1] + NUDGE * signs, trial) - score(path[-1] - NUDGE * signs, trial)
        path.append(path[-1] + STEP * signs * np.clip(lead, -1, 1))
        if trial % 10 == 0 or trial == options.trials:
            print(
                f"trial {trial}: {tuning_at(np.mean(path[len(path) // 2 :], axis=0))}", flush=True
            )


if __name__ == "__main__":
    main()
