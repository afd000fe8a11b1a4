"""The rows of an earlier result, or of one that we publish. Neither is played again."""

from collections.abc import Sequence
from pathlib import Path

from agents.commands.suite.scores import PolicyScore, TaskScore
from agents.training.run_folder import as_stored
from rotdoa_gym import checks
from rotdoa_gym.envs.scoring import RETURN
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.records import RESULTS_FORMAT
from rotdoa_gym.evaluation.statistics import Summary
from rotdoa_gym.files import Json, read_record, require_file
from rotdoa_gym.suite import SuiteTask

PUBLISHED = Path(__file__).parents[2] / "published"
PUBLISHED_ROWS = ("plain-ppo", "plain-ppo-likeliest")
_LIMIT_MB = 50


def is_earlier(policy: str) -> bool:
    return policy in PUBLISHED_ROWS or policy.lower().endswith(".json")


def published_curves(suite: str) -> Path:
    return PUBLISHED / suite / "plain-ppo-curves.csv"


def stored_name(suite: str, is_validation: bool) -> str:
    """A result of validation is of another suite, so that no release takes it for the test's."""
    return f"{suite}-validation" if is_validation else suite


def played_arguments(task: SuiteTask, is_validation: bool) -> Json:
    if is_validation:
        return {"train_arguments": as_stored(task.train_arguments)}
    return {"test_arguments": as_stored(task.test_arguments)}


def read_earlier(policy: str, suite: str, tasks: Sequence[SuiteTask], is_validation: bool) -> Json:
    """Read a result, which must be of these very tasks and episodes."""
    path = PUBLISHED / suite / f"{policy}.json" if policy in PUBLISHED_ROWS else Path(policy)
    require_file(path.expanduser(), _LIMIT_MB)
    record = read_record(path.expanduser(), RESULTS_FORMAT)
    if record.get("suite") == stored_name(suite, not is_validation):
        kind = "test" if is_validation else "validation"
        raise InputError(
            f"{policy} has {kind} rows, and test and validation rows cannot be merged."
        )
    if record.get("suite") != stored_name(suite, is_validation):
        other = f"suite {record['suite']}" if "suite" in record else "no suite"
        raise InputError(f"{policy} is a result of {other}, and not of suite {suite}.")
    try:
        for task in tasks:
            _require_same_episodes(policy, task, record["tasks"].get(task.name), is_validation)
        for row in rows_of(record, suite, tasks):
            row.as_json()
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{policy} is damaged ({type(error).__name__}: {error}).") from None
    return record


def _require_same_episodes(
    policy: str, task: SuiteTask, stored: Json | None, is_validation: bool
) -> None:
    if stored is None:
        raise InputError(f"{policy} lacks the task {task.name}. --tasks scores some tasks alone.")
    if stored["episodes"] != task.episodes:
        raise InputError(
            f"{policy} has {stored['episodes']:,} episodes of the task {task.name}, and this run "
            f"has {task.episodes:,}. Only rows on the same episodes can be compared."
        )
    played = {"env": task.env_id} | played_arguments(task, is_validation)
    if any(stored[key] != value for key, value in played.items()):
        raise InputError(f"{policy} has another id or other arguments for the task {task.name}.")


def rows_of(record: Json, suite: str, tasks: Sequence[SuiteTask]) -> list[PolicyScore]:
    """The rows of a result. Their scores are worked out afresh from their returns."""
    return [
        PolicyScore(
            str(row["policy"]),
            suite,
            row.get("deterministic", record["deterministic"]),
            record.get("validation", False),
            [_task_score(task, row["tasks"][task.name]) for task in tasks],
        )
        for row in record["results"]
    ]


def _task_score(task: SuiteTask, stored: Json) -> TaskScore:
    for run in stored["runs"]:
        checks.number(f"A stored return on the task {task.name}", run[RETURN.name], -1e9, 1e9)
    lead = Summary.from_json(stored["vs_hand_written"]) if "vs_hand_written" in stored else None
    marks, is_declared = list(map(str, stored["marks"])), stored.get("declared", False)
    return TaskScore(task, Summary.from_json(stored), stored["runs"], marks, is_declared, lead)
