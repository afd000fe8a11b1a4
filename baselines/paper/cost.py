"""The three rotating methods' cost, beside the paper's complexity section."""

from collections.abc import Mapping
from typing import Any

from rotdoa_gym.envs.settings import FixSettings

ROTATING = ("rr-root-music", "pri-igss", "pri")
_CANDIDATES = 5  # The paper's J


def operations(policy: str, iterations: float) -> float:
    """The expression inside the paper's O(·), at its settings."""
    paper = FixSettings()
    size, snapshots = paper.array_shape[0] * paper.array_shape[1], paper.snapshots
    covariance, root_music = snapshots * size**2, size**3
    if policy == "rr-root-music":
        return iterations * (covariance + root_music)
    pri = paper.probes_per_axis**2 * snapshots * size + covariance + root_music
    return pri if policy == "pri" else pri + iterations * (covariance + _CANDIDATES * size**2)


def cost_row(result: Mapping[str, Any]) -> dict[str, Any]:
    row = {name: result[name] for name in ("policy", "theta_deg", "dwells_mean")}
    for name in ("rotations_mean", "time_s_mean", "eigendecompositions_mean"):
        row[name], (row[f"{name}_low"], row[f"{name}_high"]) = result[name], result["ci95"][name]
    return row | {"operations": operations(result["policy"], FixSettings().max_iterations)}
