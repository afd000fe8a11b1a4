"""The sentences under a comparison's table."""

from collections.abc import Mapping, Sequence

from agents.commands.comparison import Comparison
from baselines.registry import baseline_names
from rotdoa_gym.evaluation.episodes import Evaluation
from rotdoa_gym.evaluation.statistics import Result
from rotdoa_gym.evaluation.verdict import verdict
from rotdoa_gym.files import Json

_OFTEN = 0.01  # Of the episodes


def time_limit_advice(late_share: float, deterministic: bool) -> str:
    """What to try for an agent that runs into the time limit in this share of its episodes."""
    if late_share <= _OFTEN:
        return ""
    if deterministic:
        return "Its likeliest actions often run into the time limit, so try --sample."
    return "Its sampled actions often run into the time limit, so try without --sample."


def verdicts_of(comparison: Comparison, evaluated: Mapping[str, Evaluation]) -> list[str]:
    """Write a verdict for each policy that is no baseline."""
    task, columns = comparison.task, {name: each.columns for name, each in evaluated.items()}
    reference = comparison.reference_policy
    written = [name for name in evaluated if name in baseline_names(task) and name != "random"]
    agents = [name for name in evaluated if name not in baseline_names(task)]
    scoring = task.scoring
    published = scoring[scoring.published_metric] if scoring.published_metric else None
    verdicts = []
    for name in agents:
        text = verdict(name, reference, written or [reference], columns, published)
        advice = time_limit_advice(task.late_share(columns[name]), comparison.deterministic)
        verdicts.append(f"{text} {advice}".strip())
    return verdicts


def _declaration_text(declared: Json) -> str:
    parts = []
    if "training_steps" in declared:
        parts.append(f"{declared['training_steps']:,} steps of training")
    if marks := declared.get("marks"):
        parts.append(f"these marks: {', '.join(marks)}")
    elif "marks" in declared:
        parts.append("no marks")
    return " and ".join(parts)


def remarks_on(
    comparison: Comparison, results: Sequence[Result], evaluated: Mapping[str, Evaluation]
) -> list[str]:
    """Write the sentences that a reader of these figures should see."""
    task, remarks = comparison.task, []
    for result in results:
        name, seeds = result.policy, result.training_seeds
        if (late := task.late_share(evaluated[name].columns)) > _OFTEN and name != "random":
            remarks.append(f"{late:.0%} of the episodes of {name} ran into time_limit_s.")
        if seeds:
            returns = ", ".join(f"{value:.2f} (seed {seed})" for seed, value in seeds.items())
            covered = "the training seeds and the episodes" if len(seeds) > 1 else "episodes alone"
            remarks.append(
                f"The runs in {name} return {returns}. Its intervals are over {covered}."
            )
        if result.declared:
            remarks.append(f"{name} declares {_declaration_text(result.declared)}.")
    return remarks
