"""The three rotating methods' cost, beside the paper's complexity section."""

from baselines.paper.experiments import Trial, TrialResult
from rotdoa_gym.tasks.fix.settings import FixSettings

ROTATING = ("rr-root-music", "pri-igss", "pri")
_CANDIDATES = 5  # The paper's J


def operations(policy: str) -> float:
    """The expression inside the paper's O(·), at its settings."""
    paper = FixSettings()
    iterations = paper.max_iterations
    size, snapshots = paper.array.elements, paper.snapshots
    covariance, root_music = snapshots * size**2, size**3
    if policy == "rr-root-music":
        return iterations * (covariance + root_music)
    pri = paper.probe_count * snapshots * size + covariance + root_music
    return pri if policy == "pri" else pri + iterations * (covariance + _CANDIDATES * size**2)


def cost_row(trial: Trial, result: TrialResult) -> dict[str, object]:
    return {
        "policy": trial.policy,
        "theta_deg": trial.theta_deg,
        "dwells_mean": result.dwells_mean,
        **result.summary.cells(("rotations_mean", "time_s_mean", "eigendecompositions_mean")),
        "operations": operations(trial.policy),
    }
