"""Tune `share` and `gradient` of RotDOA-Elements-v0: python -m benchmarks.tune_elements

It tries each constant's values in turn, twice over, on training seeds. `gradient` starts from
`share`, so that is tuned first.
"""

from dataclasses import replace

import gymnasium as gym

from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.tasks.elements.policies import Policies
from rotdoa_gym.tasks.elements.task import Elements

EPISODES = 400
VALUES = {
    "share": {"favour": (0, 0.5, 0.7, 0.8, 0.9, 1, 1.2), "lean": (0, 0.25, 0.5, 0.75, 1)},
    "gradient": {
        "loyalty": (0, 1, 1.15, 1.3, 1.6),
        "sharpness": (8, 16, 32, 64, 128),
        "stride": (0.05, 0.1, 0.2, 0.3),
        "decay": (0.7, 0.8, 0.9),
    },
}


def mean_rate(policies: Policies, name: str) -> float:
    envs, total = gym.make_vec("RotDOA-Elements-v0", EPISODES), 0.0
    observations, _ = envs.reset(seed=first_episode_seed(0, "training"))
    for _ in range(Elements.max_steps):
        observations, _, _, _, info = envs.step(getattr(policies, name)(observations))
        total += info["rate_bps_hz"].mean()
    return total / Elements.max_steps


def main() -> None:
    task = Elements()
    best = Policies(task.positions, task.directivity, task.reach, task.read)
    for name, constants in VALUES.items():
        for constant, values in 2 * list(constants.items()):
            tried = {value: replace(best, **{constant: value}) for value in values}  # type: ignore[arg-type]
            rates = {value: mean_rate(each, name) for value, each in tried.items()}
            best = tried[max(rates, key=rates.__getitem__)]
            print(name, constant, *(f"{value}: {rate:.3f}," for value, rate in rates.items()))
    print({name: getattr(best, name) for constants in VALUES.values() for name in constants})


if __name__ == "__main__":
    main()
