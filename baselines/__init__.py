"""Hand-written policies for RotDOA: the paper's four methods, and stronger ones."""

from baselines.registry import make_policy, policy_names

__all__ = ["make_policy", "policy_names"]
