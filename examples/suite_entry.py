"""An entry to the benchmark suite in one file: PPO in plain torch, on the native lanes.

    python examples/suite_entry.py --seeds 0 1 2
    python evaluate.py --suite v1 --sample --policy examples/suite_entry.py:entry --seeds 0 1 2

The first command trains, and the second calls `entry` for each task and seed. To try a method of
your own, keep `make_lanes` and `entry`, and replace the rest.
"""

import argparse
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from torch import nn

import rotdoa_gym

RUNS = Path("runs/suite-entry")
LANES, ROLLOUT_STEPS, EPOCHS, BATCH = 252, 32, 4, 1008  # Nine stations divide the lanes evenly.
LEARNING_RATE, GAE_LAMBDA, CLIP, ENTROPY_WEIGHT = 1e-3, 0.9, 0.2, 0.01
RATES = np.linspace(-1, 1, 5, dtype=np.float32)  # To choose among, where actions are rates


def make_lanes(task, seed):
    """Make a task's training lanes, and give their first observations."""
    settings = task.train_arguments
    # With "same_step", no step is spent on a reset.
    envs = gym.make_vec(task.env_id, LANES, autoreset_mode="same_step", **settings[0])
    for place, arguments in enumerate(settings[1:], start=1):
        envs.unwrapped.vary(range(place, LANES, len(settings)), arguments)
    # Lane i gets this seed + i, so training seeds must be at least LANES apart.
    return envs, envs.reset(seed=2**61 + seed * 10**7)[0]


def as_tensor(observations):
    if isinstance(observations, dict):
        observations = np.hstack([observations[name] for name in sorted(observations)])
    return torch.as_tensor(observations)


def network(inputs, outputs):
    layers = nn.Linear(inputs, 128), nn.ReLU(), nn.Linear(128, 128), nn.ReLU()
    return nn.Sequential(*layers, nn.Linear(128, outputs))


class Agent(nn.Module):
    """Chooses one of a fix's actions, or one of `RATES` on each axis."""

    def __init__(self, task):
        super().__init__()
        env = gym.make(task.env_id, **task.train_arguments[0])
        self.is_discrete = isinstance(env.action_space, gym.spaces.Discrete)
        self.shape = (1, int(env.action_space.n)) if self.is_discrete else (2, len(RATES))
        inputs = gym.spaces.flatdim(env.observation_space)
        self.actor, self.critic = network(inputs, np.prod(self.shape)), network(inputs, 1)

    def distribution(self, inputs, masks):
        logits = self.actor(inputs).unflatten(1, self.shape).masked_fill(~masks[:, None], -1e9)
        return torch.distributions.Categorical(logits=logits, validate_args=False)

    def masks(self, action_masks, lanes):
        if action_masks is None:
            return torch.ones(lanes, self.shape[1], dtype=torch.bool)
        return torch.as_tensor(action_masks)

    def actions(self, choices):
        return choices[:, 0].numpy() if self.is_discrete else RATES[choices.numpy()]

    @torch.no_grad()
    def predict(self, observations, deterministic=True, action_masks=None):
        inputs = as_tensor(observations)
        law = self.distribution(inputs, self.masks(action_masks, len(inputs)))
        return self.actions(law.mode if deterministic else law.sample())


@torch.no_grad()
def roll_out(agent, envs, observations):
    """Play a rollout. Return its steps with their advantages, and the next observations."""
    steps = []
    for _ in range(ROLLOUT_STEPS):
        inputs = as_tensor(observations)
        masks = agent.masks(envs.unwrapped.action_masks() if agent.is_discrete else None, LANES)
        law = agent.distribution(inputs, masks)
        choices = law.sample()
        observations, rewards, terminated, truncated, _ = envs.step(agent.actions(choices))
        outcome = torch.tensor(rewards, dtype=torch.float32), torch.tensor(terminated | truncated)
        steps.append((inputs, masks, choices, law.log_prob(choices).sum(1), *outcome))
    inputs, masks, choices, log_probs, rewards, ended = map(torch.stack, zip(*steps, strict=True))
    values = agent.critic(torch.cat([inputs, as_tensor(observations)[None]]))[..., 0]
    gamma = 1.0 if agent.is_discrete else 0.98  # A fix is short, and is paid by its end.
    advantages = torch.zeros_like(values)
    for step in reversed(range(ROLLOUT_STEPS)):
        later = values[step + 1] + GAE_LAMBDA * advantages[step + 1]
        advantages[step] = rewards[step] + gamma * ~ended[step] * later - values[step]
    rollout = inputs, masks, choices, log_probs, advantages[:-1], (advantages + values)[:-1]
    return [each.flatten(0, 1) for each in rollout], observations


def loss_of(agent, inputs, masks, choices, old_log_probs, advantages, targets, left):
    law = agent.distribution(inputs, masks)
    ratios = (law.log_prob(choices).sum(1) - old_log_probs).exp()
    advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
    gain = torch.min(ratios * advantages, ratios.clamp(1 - CLIP, 1 + CLIP) * advantages).mean()
    value_loss = (agent.critic(inputs)[:, 0] - targets).square().mean()
    return value_loss / 2 - gain - left * ENTROPY_WEIGHT * law.entropy().sum(1).mean()


def train(task, seed, budget):
    torch.manual_seed(seed)
    agent, (envs, observations) = Agent(task), make_lanes(task, seed)
    optimiser = torch.optim.Adam(agent.parameters(), LEARNING_RATE, eps=1e-5, fused=True)
    rollouts = max(budget // (LANES * ROLLOUT_STEPS), 1)
    for done in range(rollouts):
        left = 1 - done / rollouts
        optimiser.param_groups[0]["lr"] = left * LEARNING_RATE
        rollout, observations = roll_out(agent, envs, observations)
        for _ in range(EPOCHS):
            for rows in torch.randperm(len(rollout[0])).split(BATCH):
                optimiser.zero_grad()
                loss_of(agent, *(each[rows] for each in rollout), left).backward()
                for part in (agent.actor, agent.critic):
                    nn.utils.clip_grad_norm_(part.parameters(), 0.5)
                optimiser.step()
    return {"weights": agent.state_dict(), "steps": rollouts * LANES * ROLLOUT_STEPS}


def entry(task, seed):
    """Load the policy for one task and training seed, and declare how it was trained."""
    saved, agent = torch.load(RUNS / task.name / f"{seed}.pt"), Agent(task)
    agent.load_state_dict(saved["weights"])
    agent.training_steps, agent.marks = saved["steps"], []
    return agent


def main():
    tasks = {task.name: task for task in rotdoa_gym.suite_tasks("v1")}
    parser = argparse.ArgumentParser(description="Train PPO on each task of the suite.")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--tasks", nargs="+", choices=tasks, default=list(tasks))
    parser.add_argument("--steps", type=int, help="default: each task's budget")
    options = parser.parse_args()
    torch.set_num_threads(1)
    for name in options.tasks:
        (RUNS / name).mkdir(parents=True, exist_ok=True)
        for seed in options.seeds:
            print(f"Training on {name}, seed {seed}", flush=True)
            trained = train(tasks[name], seed, options.steps or tasks[name].steps)
            torch.save(trained, RUNS / name / f"{seed}.pt")


if __name__ == "__main__":
    main()
