"""Any policy in, figures out: rollouts, statistics, tables and plots."""

from rotdoa_gym.evaluation.runs import evaluate

__all__ = ["evaluate"]
