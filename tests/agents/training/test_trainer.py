import pytest

from agents.training.defaults import defaults
from agents.training.hyperparameters import hyperparameters
from agents.training.run_folder import Plan
from agents.training.trainer import prepare

pytestmark = pytest.mark.slow


def test_ppo_learns_from_the_reward_alone():
    tuned = hyperparameters(
        defaults("RotDOA-v0", "ppo"), "ppo", {"imitation": 0, "spread": 0, "n_envs": 64}
    )
    model = prepare(Plan("RotDOA-v0", "ppo", 10**6, 0, {"array_shape": (3, 3)}, tuned, {}))
    # The sampled policy's, since so early on its likeliest action still turns on luck.
    returns = []
    for steps in (4096, 60_000):
        buffer = model.learn(steps, reset_num_timesteps=False).rollout_buffer
        returns.append(buffer.rewards.sum() / buffer.episode_starts.sum())
    assert returns[1] > returns[0] + 2
