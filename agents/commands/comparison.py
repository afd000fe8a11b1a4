"""Several policies on the same episodes."""

import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from agents.environments import record_of, references, resolved
from agents.importing import forget_imports, is_reference
from agents.loading import fingerprints, load_policy, needs_plain
from agents.locating import best_sampled, seed_runs
from agents.training.run_folder import warn_if_unfinished
from baselines.registry import arguments_for, baseline_names
from rotdoa_gym.envs.rendering.style import save_figure
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.user_functions import raised_by_user
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.episodes import Evaluation, pooled, run_episodes
from rotdoa_gym.evaluation.generic import GenericLanes, describe_scoring
from rotdoa_gym.evaluation.lanes import (
    Lanes,
    env_ids,
    gives_plain,
    make_lanes,
    make_task,
)
from rotdoa_gym.evaluation.plots import error_against_time
from rotdoa_gym.evaluation.policies import Policy, reads_plain
from rotdoa_gym.evaluation.progress import Progress
from rotdoa_gym.evaluation.records import versions, write_csv
from rotdoa_gym.evaluation.sampled_actions import lanes_for
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.evaluation.statistics import Result, returns_by_training_seed, summarise
from rotdoa_gym.files import Json


@dataclass(frozen=True)
class Comparison:
    env: str
    arguments: dict[str, object]
    policies: tuple[str, ...]
    episodes: int
    seed: int
    vecnormalize: dict[str, str] = field(default_factory=dict)  # By policy
    deterministic: bool = True
    purpose: str = "report"  # Which range of seeds the episodes come from

    @property
    def first_seed(self) -> int:
        return first_episode_seed(self.seed, self.purpose)

    @property
    def task(self) -> Task:
        return make_task(*resolved(self.env, self.arguments))

    def pooled_runs(self, name: str) -> dict[int, str]:
        """The run of each training seed, if this policy is a folder of such runs."""
        return seed_runs(name) if self._is_folder(name) else {}

    def runs(self, name: str) -> list[str]:
        """The names of the single policies that make up this one's row."""
        runs = list(self.pooled_runs(name).values()) or [name]
        if self.deterministic or not self._is_folder(name):
            return runs
        return [best_sampled(run) for run in runs]

    def _is_folder(self, name: str) -> bool:
        """Whether this policy is a folder. A baseline's name wins over a folder of that name."""
        return Path(name).expanduser().is_dir() and name not in (*baseline_names(self.task), "ppo")

    def _new_lanes(self, name: str, lanes: int, threads: int) -> Lanes:
        env_id, arguments = resolved(self.env, self.arguments)
        arguments |= arguments_for(name, self.task)
        may_differ = not gives_plain(env_id, self.task)
        plain = may_differ and needs_plain(name, make_lanes(env_id, arguments, 1))
        return make_lanes(env_id, arguments, lanes, threads, plain)

    def env_and_policy(self, name: str, lanes: int = 1, threads: int = 1) -> tuple[Lanes, Policy]:
        """Make an environment, and load the policy of this name for it: if pooled, the first."""
        name = self.runs(name)[0]
        env = self._new_lanes(name, lanes, threads)
        with _locating_user_errors(name):
            return env, load_policy(name, env, vecnormalize=self.vecnormalize.get(name))

    def record(self) -> Json:
        """Record all that is needed to repeat it. Any wrong policy or argument fails here."""
        first_episode_seed(self.seed)
        inputs = record_of(self.env, self.arguments)
        files: dict[str, str] = {}
        for name in self.policies:
            for run in self.runs(name):
                files |= fingerprints(run, self.env_and_policy(run)[0], self.vecnormalize.get(run))
            for run in self.pooled_runs(name).values():
                warn_if_unfinished(Path(run))
        return {
            "env": self.env,
            "episodes": self.episodes,
            "seed": self.seed,
            "deterministic": self.deterministic,
            "settings": inputs["settings"],
            "versions": versions(),
            "sha256": files | inputs["sha256"],
            "paired_with": self.task.scoring.reference_policy,
        }

    def runs_users_code(self, policy: str) -> bool:
        return is_reference(policy) or self.env not in env_ids() or bool(references(self.arguments))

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

    def compile(self) -> None:
        """Take a first dwell, which compiles most of what a run needs."""
        make_lanes(*resolved(self.env, self.arguments), 1).reset(seed=0)

    @property
    def evaluated_policies(self) -> list[str]:
        """The policies, with the paper's method added for the paired differences."""
        return list(dict.fromkeys([*self.policies, self.task.scoring.reference_policy]))

    def run(
        self, threads: int = 1, progress: Progress | None = None
    ) -> tuple[list[Result], dict[str, Evaluation]]:
        """Run every policy. Return each one's summary, and the episodes of `evaluated_policies`."""
        scoring, evaluated = self.task.scoring, {}
        changes: set[str] = set()
        plain: list[str] = []
        for name in self.evaluated_policies:
            if progress:
                progress.label = name
            evaluations = []
            for run in self.runs(name):
                env, policy, evaluation = self.play(run, threads, progress)
                evaluations.append(evaluation)
            if seeds := self.pooled_runs(name):
                evaluation = pooled(dict(zip(seeds, evaluations, strict=True)))
            evaluated[name] = evaluation
            if isinstance(env, GenericLanes):
                changes |= env.changes
                plain += [name] * reads_plain(policy)
        scored = describe_scoring(self.env, changes, plain) if isinstance(env, GenericLanes) else ""
        reference = evaluated[scoring.reference_policy].columns
        results = [
            Result(
                name,
                self.episodes,
                summarise(scoring.metrics, evaluated[name].columns),
                summarise(scoring.metrics, evaluated[name].columns, reference),
                scored=scored,
                training_seeds=returns_by_training_seed(evaluated[name].columns),
            )
            for name in self.policies
        ]
        return results, evaluated

    def play(
        self, name: str, threads: int, progress: Progress | None = None
    ) -> tuple[Lanes, Policy, Evaluation]:
        """Run the single policy of this name on all the episodes."""
        env, policy = self.env_and_policy(name, self.episodes, threads)
        if lanes_for(policy, self.episodes, self.deterministic) < env.num_envs:
            env = self._new_lanes(name, 1, 1)
        update = progress.update if progress else None
        with _locating_user_errors(name):
            evaluation = run_episodes(
                env, policy, self.episodes, self.first_seed, update, self.deterministic
            )
        return env, policy, evaluation


def results_of(comparison: Comparison) -> list[Result]:
    """Run a comparison as one job of a sweep, and return the summaries alone."""
    forget_imports()  # A worker outlives a command.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The command gave them when it checked the comparison.
        return comparison.run()[0]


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
    drawn = {"error_vs_time": error_against_time(task, evaluated, title)}
    drawn |= task.episode_plots(firsts, f"The first episode of {title}")
    for name, figure in drawn.items():
        save_figure(figure, folder / f"{name}.png", folder / f"{name}.pdf")
