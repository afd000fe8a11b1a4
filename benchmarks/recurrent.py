"""Train sb3-contrib's recurrent PPO on the suite's task without tracks, to see if memory helps.

    python -m benchmarks.recurrent --seed 0 --out runs/recurrent
    python evaluate.py --suite v1 --tasks no-tracks --policy runs/recurrent --sample

It has the hyperparameters and the network of `train.py --suite v1 --plain`, with an LSTM before
the two layers. So the two rows differ in memory alone.
"""

import argparse
from pathlib import Path

import torch
from sb3_contrib import RecurrentPPO
from sb3_contrib.common.recurrent.policies import RecurrentActorCriticPolicy
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.utils import LinearSchedule

from agents import make_sb3_env
from agents.sb3_networks import RateLevelsPolicy, SumOverMembers
from agents.training.hyperparameters import ROTDOA_ONLY
from agents.training.planning import asked_for_task, new_plan
from rotdoa_gym.envs.unwrapping import kernel_task_of
from rotdoa_gym.evaluation.progress import Progress
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.files import atomic_write
from rotdoa_gym.suite import chosen_tasks


class RecurrentRateLevelsPolicy(RateLevelsPolicy, RecurrentActorCriticPolicy):
    pass


class _AnnealEntropy(BaseCallback):
    model: RecurrentPPO

    def __init__(self, first: float, steps: int, bar: Progress):
        super().__init__()
        self._first, self._steps, self._bar = first, steps, bar

    def _on_step(self) -> bool:
        self._bar.update(self.training_env.num_envs)
        return True

    def _on_rollout_start(self) -> None:
        self.model.ent_coef = self._first * max(1 - self.num_timesteps / self._steps, 0)
        if returns := [episode["r"] for episode in self.model.ep_info_buffer or ()]:
            self._bar.note = f"training return {sum(returns) / len(returns):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=0, help="default: the task's budget")
    parser.add_argument("--lstm", type=int, default=64, help="the LSTM's width")
    parser.add_argument("--out", type=Path, default=Path("runs/recurrent"))
    options = parser.parse_args()
    (task,) = chosen_tasks("v1", ["no-tracks"])
    # An LSTM learns within one lane's part of a rollout, so those are longer than the suite's.
    asked = {"steps": options.steps, "overrides": {"n_envs": 128, "n_steps": 64}}
    plan = new_plan(asked_for_task("v1", task) | asked, wants_plain=True)
    chosen = plan.hyperparameters

    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    env = make_sb3_env(task.env_id, chosen["n_envs"], **plan.arguments)
    network = {
        "net_arch": chosen["net_arch"],
        "activation_fn": torch.nn.ReLU,
        "levels": chosen["rate_levels"],
        "features_extractor_class": SumOverMembers,
        "features_extractor_kwargs": {
            "members": kernel_task_of(env).aids.members,
            "widths": chosen["track_arch"],
        },
        "lstm_hidden_size": options.lstm,
    }
    learning = {
        name: value for name, value in chosen.items() if name not in (*ROTDOA_ONLY, "net_arch")
    }
    learning["learning_rate"] = LinearSchedule(chosen["learning_rate"], 0, 1)
    model = RecurrentPPO(
        RecurrentRateLevelsPolicy, env, policy_kwargs=network, seed=options.seed, **learning
    )
    env.seed(first_episode_seed(options.seed, "training"))
    with Progress(f"seed-{options.seed}", plan.steps, "steps") as bar:
        model.learn(plan.steps, _AnnealEntropy(chosen["ent_coef"], plan.steps, bar))
    path = options.out / task.name / f"seed-{options.seed}.zip"
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as scratch, open(scratch, "wb") as file:
        model.save(file)


if __name__ == "__main__":
    main()
