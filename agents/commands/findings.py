"""The sentences under a comparison's table."""

import warnings
from collections.abc import Mapping, Sequence

from agents.commands.comparison import Comparison, Run
from baselines.registry import baseline_names, baselines_of
from rotdoa_gym.envs.scoring import RETURN, Columns, Metric, Oracle
from rotdoa_gym.evaluation.episodes import Evaluation
from rotdoa_gym.evaluation.progress import Progress
from rotdoa_gym.evaluation.statistics import Result, Summary, summarise
from rotdoa_gym.evaluation.tables import with_interval
from rotdoa_gym.files import Json


def _compare(metric: Metric, own: Columns, other: Columns, title: str) -> tuple[int, str]:
    """Word a paired difference, with 1 for a lead, −1 for a lag, and 0 if its interval has zero.

    The return is better when higher, and any other metric when lower.
    """
    difference, name = summarise([metric], own, other), metric.name
    (low, high), text = difference.ci95[name], with_interval(difference, name)
    if low is None or high is None:
        return 0, f"differs from {title} by {text}"
    if low <= 0 <= high:
        return 0, f"ties with {title}, at {text}"
    if high < 0:
        size = Summary({name: -(difference.figures[name] or 0)}, {name: [-high, -low]})
        text = with_interval(size, name)
    is_ahead = (low > 0) == (metric is RETURN)
    return (1, f"beats {title} by {text}") if is_ahead else (-1, f"trails {title} by {text}")


def verdict(
    agent: str,
    reference: str,
    baselines: Sequence[str],
    evaluated: Mapping[str, Columns],
    published: Metric | None = None,
) -> str:
    """Compare an agent with the `reference` and with the best of the hand-written `baselines`.

    It is compared with that best one by any `published` error too.
    """
    best = max(baselines, key=lambda name: evaluated[name]["return"].mean())
    titles = {reference: reference}
    if len(baselines) > 1:
        titles[best] = f"{best} (the best hand-written policy here)"
    leads, clauses = zip(
        *(
            _compare(RETURN, evaluated[agent], evaluated[name], title)
            for name, title in titles.items()
        ),
        strict=True,
    )
    text = f"In return, {agent} {', and '.join(clauses)}."
    if published:
        lead, clause = _compare(published, evaluated[agent], evaluated[best], best)
        text += f" In {published.label}, it {clause}."
        text += " So the two measures disagree." * (lead * leads[-1] < 0)
    return text


_OFTEN = 0.01  # Of the episodes
_FAR_BEHIND = 0.5  # In return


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
    agents = [name for name in evaluated if comparison.source(name) not in baseline_names(task)]
    written = [n for n in evaluated if n not in agents and comparison.source(n) != "random"]
    scoring = task.scoring
    published = scoring[scoring.published_metric] if scoring.published_metric else None
    verdicts = []
    for name in agents:
        text = verdict(name, reference, written or [reference], columns, published)
        advice = time_limit_advice(task.late_share(columns[name]), comparison.deterministic)
        verdicts.append(f"{text} {advice}".strip())
    return verdicts


def with_strongest(
    comparison: Comparison, evaluated: Mapping[str, Evaluation], threads: int
) -> dict[str, Columns]:
    """Each policy's episodes, and those of the strongest baseline even if it is not listed."""
    columns = {name: each.columns for name, each in evaluated.items()}
    strongest = comparison.row_of(baselines_of(comparison.task).strongest)
    if strongest and strongest not in columns:
        with Progress(strongest, comparison.episodes, "episodes") as progress:
            columns[strongest] = comparison.play(Run(strongest), threads, progress)[2].columns
    return columns


def warn_if_ppo_fails(comparison: Comparison, columns: Mapping[str, Columns]) -> None:
    """Warn if the shipped agent is far behind the strongest baseline, whatever the cause."""
    agent, strongest = map(comparison.row_of, ("ppo", baselines_of(comparison.task).strongest))
    if agent in columns and strongest in columns:
        lag = summarise([RETURN], columns[strongest], columns[agent])
        if (lag.ci95[RETURN.name][0] or 0) > _FAR_BEHIND:
            warnings.warn(
                f"{agent} does not suit these settings. {strongest} beats it by "
                f"{with_interval(lag, RETURN.name)}.",
                stacklevel=2,
            )


def why_no_oracle(oracle: Oracle, columns: Mapping[str, Columns]) -> str:
    """Say so if a policy beats the oracle, whose plan may not suit the settings."""
    for name in sorted(columns, key=lambda each: -columns[each]["return"].mean()):
        lead = summarise([RETURN], columns[name], {"return": oracle.returns})
        if (lead.ci95[RETURN.name][0] or 0) > 0:
            return (
                f"The oracle is left out, since it is no upper bound under these settings. It is "
                f"{oracle.description}, but keeps to one plan, and {name} beats its return of "
                f"{oracle.figures[RETURN.name]:.2f} by {with_interval(lead, RETURN.name)}."
            )
    return ""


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
        late = task.late_share(evaluated[name].columns)
        if late > _OFTEN and comparison.source(name) != "random":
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
