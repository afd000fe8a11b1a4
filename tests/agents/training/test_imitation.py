import numpy as np
import pytest
import torch

from agents.training.defaults import defaults
from agents.training.hyperparameters import hyperparameters
from agents.training.imitation import batch_of, imitate, make_expert
from agents.training.run_folder import Plan
from agents.training.trainer import prepare
from rotdoa_gym import Action
from rotdoa_gym.evaluation.lanes import make_lanes

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("arguments", "element", "time_cost_per_s"),
    [
        ({}, "3gpp", 0.3),
        ({"element": "cosine"}, "cosine", 0.3),
        ({"time_cost_per_s": 2}, "3gpp", 2),
    ],
)
def test_the_expert_allows_for_a_back_lobe_but_the_users_arguments_stand(
    arguments, element, time_cost_per_s
):
    plan = Plan(
        "RotDOA-v0",
        "ppo",
        1,
        0,
        arguments,
        hyperparameters(defaults("RotDOA-v0", "ppo"), "ppo", {}),
        {},
    )
    settings = make_expert(plan, make_lanes(plan.env, arguments, 1)).settings
    assert (settings.element, settings.time_cost_per_s) == (element, time_cost_per_s)


def after_one_rollout():
    small = {"n_envs": 32, "n_steps": 32, "n_epochs": 1, "spread": 0}
    plan = Plan(
        "RotDOA-v0",
        "ppo",
        10**6,
        0,
        {},
        hyperparameters(defaults("RotDOA-v0", "ppo"), "ppo", small),
        {},
    )
    model, seen = prepare(plan), []

    def record(variables, _):
        seen.append((variables["actions"].ravel().copy(), variables["dones"].copy()))
        return True

    _, callback = model._setup_learn(plan.steps, record)
    callback.on_training_start({}, {})
    model.collect_rollouts(model.env, callback, model.rollout_buffer, 32)
    return plan, model, *map(np.array, zip(*seen, strict=True))


def test_a_batch_has_the_action_before_each_observation_but_none_across_episodes():
    _, model, actions, ended = after_one_rollout()
    previous = batch_of(model).previous_actions.reshape(32, 32).T  # [step, lane]
    assert ended.any()
    assert (previous[0] == -1).all()
    np.testing.assert_array_equal(previous[1:], np.where(ended, -1, actions)[:-1])


def test_the_hinge_makes_a_second_estimate_far_less_likely_than_cloning_alone_does():
    chances = []
    for margin in (0, 12):
        plan, model, _, _ = after_one_rollout()
        batch, expert = batch_of(model), make_expert(plan, make_lanes(plan.env, {}, 1))
        for _ in range(10):
            imitate(model, expert, batch, [Action.ESTIMATE], margin)
        estimated = torch.as_tensor(batch.observations[batch.previous_actions == Action.ESTIMATE])
        with torch.no_grad():
            probabilities = model.policy.get_distribution(estimated).distribution.probs
        chances.append(probabilities[:, Action.ESTIMATE].max())
    assert chances[1] < chances[0] / 100
