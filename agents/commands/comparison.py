"""Several policies on the same episodes."""

import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from agents.environments import record_of, references, resolved
from agents.loading import fingerprints, load_entry, needs_plain, runs_users_code
from agents.locating import best_sampled, seed_runs
from agents.training.records import require_one_method
from baselines.registry import arguments_for, baseline_names
from baselines.suite import REFERENCES, SUITE_POLICIES, make_suite_policy
from rotdoa_gym.envs.rendering.style import save_figure
from rotdoa_gym.envs.scoring import Scoring
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.unwrapping import kernel_task_of, wrapper_change
from rotdoa_gym.envs.user_functions import raised_by_user
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.episodes import Evaluation, pooled, run_episodes
from rotdoa_gym.evaluation.factories import Entry, declared_by, merged_declarations, takes_seed
from rotdoa_gym.evaluation.generic import GenericLanes, describe_scoring
from rotdoa_gym.evaluation.importing import is_reference, resolve
from rotdoa_gym.evaluation.lanes import (
    Lanes,
    gives_plain,
    make_lanes,
    make_task,
)
from rotdoa_gym.evaluation.one_lane import lanes_for
from rotdoa_gym.evaluation.plots import timeline_plot
from rotdoa_gym.evaluation.policies import Policy, reads_plain
from rotdoa_gym.evaluation.progress import Progress
from rotdoa_gym.evaluation.records import versions, write_csv
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.evaluation.statistics import Result, returns_by_training_seed, summarise
from rotdoa_gym.files import Json
from rotdoa_gym.suite import SuiteTask
from rotdoa_gym.tasks import ALL_IDS


class Run(NamedTuple):
    """A single policy: one of those that make up a row."""

    name: str
    seed: int | None = None  # Of its training, if the row has a run for each


@dataclass(frozen=True)
class CheckedRun:
    digests: dict[str, str]  # Of its files
    runs_users_code: bool
    declared: Json


def is_seeded_factory(name: str) -> bool:
    return is_reference(name) and takes_seed(resolve(name))


@dataclass(frozen=True)
class Comparison:
    env: str
    arguments: dict[str, object]
    policies: tuple[str, ...]
    episodes: int
    seed: int
    vecnormalize: dict[str, str] = field(default_factory=dict)  # By policy
    deterministic: bool = True
    training_seeds: tuple[int, ...] = ()  # For each factory that takes a seed
    sources: Mapping[str, str] = field(
        default_factory=dict
    )  # The policy of each row named by NAME=
    suite_task: SuiteTask | None = None
    purpose: str = "report"  # Of the episodes' seeds
    share: tuple[int, int] = (0, 1)  # With (i, n), it plays every n-th episode from the i-th on.

    @property
    def first_seed(self) -> int:
        return first_episode_seed(self.seed, self.purpose) + self.share[0]

    def source(self, row: str) -> str:
        return self.sources.get(row, row)

    def row_of(self, policy: str) -> str:
        """The name under which a policy is listed, or else its own."""
        return next((row for row, source in self.sources.items() if source == policy), policy)

    @property
    def task(self) -> Task:
        return make_task(*resolved(self.env, self.arguments))

    def runs(self, row: str) -> list[Run]:
        """The single policies that make up a row."""
        name = self.source(row)
        if self.training_seeds and is_seeded_factory(name):
            return [Run(name, seed) for seed in self.training_seeds]
        if not self._is_folder(name):
            return [Run(name)]
        runs = [Run(folder, seed) for seed, folder in seed_runs(name).items()] or [Run(name)]
        if self.deterministic:
            return runs
        return [Run(best_sampled(run.name), run.seed) for run in runs]

    def _is_folder(self, name: str) -> bool:
        """Whether this policy is a folder. A name of ours wins over a folder of that name."""
        if not Path(name).expanduser().is_dir() or self._is_suite_policy(name):
            return False
        return name not in (*baseline_names(self.task), "ppo")

    def _is_suite_policy(self, name: str) -> bool:
        return self.suite_task is not None and name in SUITE_POLICIES

    def _new_lanes(self, name: str, lanes: int, threads: int) -> Lanes:
        env_id, arguments = resolved(self.env, self.arguments)
        arguments |= arguments_for(name, self.task)
        if self._is_suite_policy(name):
            plain = name in REFERENCES
        else:
            may_differ = not gives_plain(env_id, self.task)
            plain = may_differ and needs_plain(name, make_lanes(env_id, arguments, 1))
        return make_lanes(env_id, arguments, lanes, threads, plain)

    def env_and_policy(self, name: str, lanes: int = 1, threads: int = 1) -> tuple[Lanes, Policy]:
        """Make an environment, and load the policy of this name for it: if pooled, the first."""
        return self._load(self.runs(name)[0], lanes, threads)

    def _load(self, run: Run, lanes: int = 1, threads: int = 1) -> tuple[Lanes, Policy]:
        env = self._new_lanes(run.name, lanes, threads)
        if self.suite_task and self._is_suite_policy(run.name):
            # A reference was tuned for the test's settings, which validation must not draw on.
            tuning = self.suite_task.name * (self.arguments == self.suite_task.test_arguments)
            return env, make_suite_policy(run.name, tuning, kernel_task_of(env))
        entry = Entry(self.suite_task, run.seed)
        with _locating_user_errors(run.name):
            return env, load_entry(run.name, env, self.vecnormalize.get(run.name), entry)

    def check_run(self, run: Run) -> CheckedRun:
        """Load a run, and note what it depends on. One that does not fit fails here."""
        env, policy = self._load(run)
        if self._is_suite_policy(run.name):
            return CheckedRun({}, False, {})
        declared = declared_by(policy) if is_reference(run.name) else {}
        files = fingerprints(run.name, env, self.vecnormalize.get(run.name))
        has_users_env = self.env not in ALL_IDS or bool(references(self.arguments))
        return CheckedRun(files, has_users_env or runs_users_code(run.name, policy, env), declared)

    def check(self, name: str) -> dict[Run, CheckedRun]:
        """Check every run of a policy, and that they are seeds of one method."""
        checked = {run: self.check_run(run) for run in self.runs(name)}
        if self._is_folder(source := self.source(name)):
            require_one_method(list(seed_runs(source).values()))
        return checked

    def record(self, checked: Iterable[CheckedRun]) -> Json:
        """Record all that is needed to repeat it with these runs."""
        first_episode_seed(self.seed)
        inputs = record_of(self.env, self.arguments)
        files = {name: digest for run in checked for name, digest in run.digests.items()}
        return {
            "env": self.env,
            "episodes": self.episodes,
            "seed": self.seed,
            "deterministic": self.deterministic,
            "settings": inputs["settings"],
            "versions": versions(),
            "sha256": files | inputs["sha256"],
            "paired_with": self.reference_policy,
            **({"sources": dict(self.sources)} if self.sources else {}),
        }

    def title(self) -> str:
        shown = {
            name: ",".join(Path(each).name for each in value.split(","))
            if isinstance(value, str)
            else value
            for name, value in self.arguments.items()
        }
        changed = "".join(f", {name}={value}" for name, value in shown.items())
        sampled = "" if self.deterministic else ", sampled actions"
        return f"{self.env}{changed}: {self.episodes:,} episodes, seed {self.seed}{sampled}"

    @property
    def reference_policy(self) -> str:
        """The paper's way or the task's own choice, unless wrappers keep that from playing."""
        task = self.task
        if task.policies and wrapper_change(make_lanes(*resolved(self.env, self.arguments), 1)):
            return self.row_of("random")
        return self.row_of(task.scoring.reference_policy)

    def compile(self) -> None:
        """Take a first dwell, which compiles most of what a run needs."""
        make_lanes(*resolved(self.env, self.arguments), 1).reset(seed=0)

    @property
    def evaluated_policies(self) -> list[str]:
        """The policies, with the reference added for the paired differences."""
        return list(dict.fromkeys([*self.policies, self.reference_policy]))

    def scoring(self, results: Sequence[Result]) -> Scoring:
        """The task's scoring, with all the figures that these results have."""
        names = (name for result in results for name in result.summary.figures)
        return replace(self.task.scoring.for_figures(names), reference_policy=self.reference_policy)

    def run(
        self, threads: int = 1, progress: Progress | None = None
    ) -> tuple[list[Result], dict[str, Evaluation]]:
        """Run every policy. Return each one's summary, and the episodes of `evaluated_policies`."""
        evaluated = {}
        changes: set[str] = set()
        plain: list[str] = []
        declared: dict[str, Json] = {}
        for name in self.evaluated_policies:
            if progress:
                progress.label = name
            by_seed = {}
            for run in self.runs(name):
                env, policy, evaluation = self.play(run, threads, progress)
                if run.seed is not None:
                    by_seed[run.seed] = evaluation
                if is_reference(run.name) and (says := declared_by(policy)):
                    declared[name] = merged_declarations(declared.get(name, {}), says)
            evaluated[name] = pooled(by_seed) if by_seed else evaluation
            if isinstance(env, GenericLanes):
                changes |= env.changes
                plain += [name] * reads_plain(policy)
        is_built_on_ours = isinstance(env, GenericLanes) and env.is_compiled
        scored = describe_scoring(self.env, changes, plain) if is_built_on_ours else ""
        reference = evaluated[self.reference_policy].columns
        scoring = env.task.scoring.for_figures(
            key for each in evaluated.values() for key in each.columns
        )
        results = [
            Result(
                name,
                self.episodes,
                summarise(scoring.metrics, evaluated[name].columns),
                summarise(scoring.metrics, evaluated[name].columns, reference),
                scored=scored,
                training_seeds=returns_by_training_seed(evaluated[name].columns),
                declared=declared.get(name, {}),
            )
            for name in self.policies
        ]
        return results, evaluated

    def play(
        self, run: Run, threads: int, progress: Progress | None = None
    ) -> tuple[Lanes, Policy, Evaluation]:
        """Run a single policy on all the episodes."""
        env, policy = self._load(run, self.episodes, threads)
        new_lane = partial(self._new_lanes, run.name, 1, 1)
        update = progress.update if progress else None
        with _locating_user_errors(run.name):
            env = lanes_for(policy, env, new_lane, self.deterministic)
            evaluation = run_episodes(
                env,
                policy,
                self.episodes,
                self.first_seed,
                update,
                self.deterministic,
                self.share[1],
            )
        return env, policy, evaluation


@contextmanager
def _locating_user_errors(name: str) -> Iterator[None]:
    """Turn a fault in a user's own policy into a message that says where it is."""
    try:
        yield
    except Exception as error:
        if not is_reference(name) or raised_by_user(error):
            raise
        module = Path(name.rpartition(":")[0].removesuffix(".py").replace(".", "/")).name
        frames = [
            f for f in traceback.extract_tb(error.__traceback__) if Path(f.filename).stem == module
        ]
        where = (
            f" at {frames[-1].filename}, line {frames[-1].lineno}, with {type(error).__name__}"
            if frames
            else ""
        )
        raise InputError(f"The policy {name} failed{where}: {error}") from None


def write_episodes(
    folder: Path, comparison: Comparison, evaluated: Mapping[str, Evaluation]
) -> None:
    evaluated = {name: evaluated[name] for name in comparison.policies}
    blanks = dict.fromkeys(key for each in evaluated.values() for key in each.columns)
    rows = (
        {"policy": name, "episode": row % comparison.episodes}
        | blanks
        | {key: column[row].item() for key, column in each.columns.items()}
        for name, each in evaluated.items()
        for row in range(len(each.columns["seed"]))
    )
    write_csv(folder / "episodes.csv", rows)
    task, title = comparison.task, comparison.title()
    firsts = {name: each.first_episode for name, each in evaluated.items()}
    drawn = {task.scoring.timeline.file_name: timeline_plot(task, evaluated, title)}
    for name, plot in task.pictures.episode_plots.items():
        drawn[name] = plot(firsts, f"The first episode of {title}")
    for name, figure in drawn.items():
        save_figure(figure, folder / f"{name}.png", folder / f"{name}.pdf")
