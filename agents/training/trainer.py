"""Training one run, with validation, checkpoints and resuming."""

import math
import time
import warnings
from functools import cached_property, partial
from pathlib import Path
from typing import cast

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.preprocessing import preprocess_obs
from stable_baselines3.common.utils import LinearSchedule, obs_as_tensor, set_random_seed
from stable_baselines3.common.vec_env import VecEnv

from agents.checkpoint import Checkpoint, load_checkpoint
from agents.environments import resolved
from agents.loading import load_policy
from agents.locating import BEST_SAMPLED
from agents.numpy_agent import NumpyAgent
from agents.sb3_models import new_model, optimiser_arrays, restore, weights_of
from agents.sb3_networks import Standardised
from agents.trained_settings import Ranges, ranges_over
from agents.training.env import (
    ScaledRewards,
    TrainingEnv,
    allowed_conditions,
    share_out_task,
    spread_conditions,
)
from agents.training.hyperparameters import is_judged_sampled
from agents.training.imitation import (
    ExpertByStation,
    ImitationBatch,
    batch_of,
    imitate,
    make_expert,
)
from agents.training.learning_curve import SUITE_CURVE, draw_curve, write_curve
from agents.training.run_folder import Plan
from agents.training.side_by_side import SideBySide
from agents.training.stations import StationDraws, mean_return, validation_lanes
from baselines.registry import baseline_names, baselines_of
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.fields import Observation
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.unwrapping import kernel_task_of, wrapper_change
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.lanes import Lanes, gives_plain, make_lanes, make_task
from rotdoa_gym.evaluation.policies import Policy
from rotdoa_gym.evaluation.progress import Progress
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.evaluation.statistics import figures
from rotdoa_gym.files import Json
from rotdoa_gym.suite import CURVE_EPISODES

_CHECKPOINTS = 16
_MIN_CHECKPOINT_STEPS, _MAX_CHECKPOINT_STEPS = 20_000, 500_000
_MIN_ROLLOUTS = 6  # Each checkpoint starts the episodes afresh, which hides their late steps.
# Each validation may take this share of the steps between checkpoints. A plain run has two of
# the same episodes, with likeliest and with sampled actions, and they divide it.
_VALIDATION_SHARE = 0.1
_DRAWING_INTERVAL_S = 120  # The curve takes most of a second to draw.
_VALIDATION_CORES = 6
_STATISTICS_STEPS = 128  # The fewest between updates of the observations' mean and variance
_SPREAD_RETURN = "spread_return_mean"


def _selection_score(scores: Json) -> float:
    """The validation return that chooses `best.npz`: that over all the training conditions."""
    return scores[_SPREAD_RETURN if _SPREAD_RETURN in scores else "return_mean"]


def _validation_of(path: Path) -> Json:
    description = load_checkpoint(path).description
    return {"steps": description["steps"], **description["validation"]}


def _settings_ranges(plan: Plan, env: Lanes) -> Ranges:
    """The range of each of the station's settings, over all that the plan trains on."""
    changes = list(plan.suite_task.train_arguments) if plan.suite_task else []
    if plan.hyperparameters.get("spread"):
        changes += allowed_conditions(env, plan)
    if plan.hyperparameters.get("other_stations"):
        changes += StationDraws(plan).extremes()
    return ranges_over(kernel_task_of(env).settings, changes)


def _baselines_to_draw(env: Lanes) -> list[str]:
    """The reference and the strongest baseline, or else all that the task has."""
    if strongest := baselines_of(env.task).strongest:
        return [env.task.scoring.reference_policy, strongest]
    return ["random"] if wrapper_change(env) else baseline_names(env.task)


class _TrainingCallback(BaseCallback):
    """Between updates, it shows progress, anneals the entropy bonus, validates and saves."""

    def __init__(
        self, plan: Plan, folder: Path, threads: int, last: Checkpoint | None, bar: Progress
    ):
        super().__init__()
        self._plan, self._folder, self._bar = plan, folder, bar
        tuned = plan.hyperparameters
        fewest = max(
            _MIN_CHECKPOINT_STEPS, _MIN_ROLLOUTS * tuned["n_envs"] * tuned.get("n_steps", 0)
        )
        wanted = min(plan.steps // _CHECKPOINTS, _MAX_CHECKPOINT_STEPS)
        self._checkpoint_interval = max(wanted, fewest)
        env_id, arguments = resolved(plan.env, plan.arguments)
        task = make_task(env_id, arguments)
        validation_steps = (
            _VALIDATION_SHARE * self._checkpoint_interval / (1 + is_judged_sampled(tuned))
        )
        self._episodes = max(int(validation_steps / task.typical_episode_steps()), 16)
        self._episodes = max(self._episodes, CURVE_EPISODES.get(plan.task, 0))
        self._new_lanes = partial(make_lanes, env_id, arguments, self._episodes, threads)
        self._env = self._new_lanes()
        share_out_task(self._env, plan)
        self._plain = self._env if gives_plain(env_id, task) else self._new_lanes(plain=True)
        self._baselines = {
            name: self._validate(load_policy(name, self._plain), self._plain)
            for name in _baselines_to_draw(self._env)
        }
        is_compiled = isinstance(task, KernelTask)
        self._expert = make_expert(plan, self._plain) if tuned.get("imitation") else None
        self._settings_ranges = _settings_ranges(plan, self._env) if is_compiled else None
        self._seen: list[Observation] = []  # Since the observations' statistics were last updated
        self._imitation_batch: ImitationBatch | None = None
        self._drawn_s = -math.inf
        self._history: list[Json] = last.description["history"] if last else []
        self._began_s = time.monotonic() - (self._history[-1]["wall_s"] if self._history else 0)

    @cached_property
    def _varied(self) -> Lanes:
        env = self._new_lanes()
        spread_conditions(env, self._plan, 1)
        return env

    @cached_property
    def _other_stations(self) -> list[Lanes]:
        episodes = max(self._episodes // _VALIDATION_CORES, 1)
        return validation_lanes(self._plan, _VALIDATION_CORES, episodes)

    def _validate(self, policy: Policy, env: Lanes, deterministic: bool = True) -> Json:
        first_seed = first_episode_seed(0, "selection")
        columns = run_episodes(env, policy, self._episodes, first_seed, None, deterministic).columns
        scores = figures(env.task.scoring.for_figures(columns).metrics, columns)
        if count := CURVE_EPISODES.get(self._plan.task):
            scores[SUITE_CURVE[deterministic]] = float(columns["return"][:count].mean())
        return scores

    def _on_step(self) -> bool:
        self._bar.update(self.training_env.num_envs)
        if self._standardisers:
            self._seen.append(self.locals["new_obs"])
        return True

    @cached_property
    def _standardisers(self) -> list[Standardised]:
        return [each for each in self.model.policy.modules() if isinstance(each, Standardised)]

    def _update_statistics(self) -> None:
        """Update them only between rollouts, so that an update sees the inputs that acting did."""
        space, first = self.model.observation_space, self._standardisers[0]
        tensors = (
            preprocess_obs(obs_as_tensor(each, self.model.device), space) for each in self._seen
        )
        first.update(torch.cat(list(map(first.flattened, tensors))))
        for other in self._standardisers[1:]:
            other.load_state_dict(first.state_dict())
        self._seen = []

    def _on_rollout_start(self) -> None:
        model = self.model
        if len(self._seen) * self.training_env.num_envs >= _STATISTICS_STEPS:
            self._update_statistics()
        if isinstance(model, OnPolicyAlgorithm):
            left = max(1 - model.num_timesteps / self._plan.steps, 0)
            model.ent_coef = self._plan.hyperparameters["ent_coef"] * left
            if self._expert and self._imitation_batch is not None:
                margin = self._plan.hyperparameters.get("repeat_margin", 0)
                repeats = kernel_task_of(self._env).aids.redundant_repeats
                imitate(model, self._expert, self._imitation_batch, repeats, margin)
        interval = self._checkpoint_interval
        if model.num_timesteps // interval > self._saved_steps() // interval:
            self._save()
        if isinstance(model, OnPolicyAlgorithm) and model.num_timesteps == self._saved_steps():
            # Begin each stretch from its checkpoint alone, so that resuming changes nothing.
            _seed(self.training_env, self._plan, model.num_timesteps)
            model._last_obs = cast(Array, self.training_env.reset())
            model._last_episode_starts = np.ones(model.n_envs, bool)
            if isinstance(env := self.training_env, SideBySide) and self._is_imitating():
                self._expert = ExpertByStation(self._plan, self._plain, env.stations)

    def _on_rollout_end(self) -> None:
        model = cast(OnPolicyAlgorithm, self.model)
        self._imitation_batch = batch_of(model) if self._is_imitating() else None

    def _is_imitating(self) -> bool:
        share = self._plan.hyperparameters.get("imitation", 0)
        return self.model.num_timesteps < share * self._plan.steps

    def _on_training_end(self) -> None:
        if self.model.num_timesteps > self._saved_steps():
            self._save()

    def _saved_steps(self) -> int:
        return self._history[-1]["steps"] if self._history else 0

    def _save(self) -> None:
        plan = self._plan
        weights = weights_of(self.model, plan)
        if self._settings_ranges:
            weights.description["settings_ranges"] = self._settings_ranges
        agent = NumpyAgent(weights, self._env)
        scores = self._validate(agent, self._env)
        if share := plan.hyperparameters.get("spread"):
            varied = self._validate(agent, self._varied)["return_mean"]
            scores[_SPREAD_RETURN] = (1 - share) * scores["return_mean"] + share * varied
        if share := plan.hyperparameters.get("other_stations"):
            others = mean_return(self._other_stations, agent, first_episode_seed(0, "selection"))
            scores[_SPREAD_RETURN] = (1 - share) * _selection_score(scores) + share * others
        _keep_if_best(self._folder / "best.npz", weights, scores)
        if is_judged_sampled(plan.hyperparameters):
            sampled = self._validate(agent, self._env, deterministic=False)
            _keep_if_best(self._folder / BEST_SAMPLED, weights, sampled)
            scores["sampled_return_mean"] = sampled["return_mean"]
            if plan.suite:
                scores[SUITE_CURVE[False]] = sampled[SUITE_CURVE[False]]
        wall_s = time.monotonic() - self._began_s
        self._history.append({"steps": self.model.num_timesteps, "wall_s": wall_s, **scores})
        arrays = weights.arrays | optimiser_arrays(self.model)
        last = Checkpoint(weights.description | {"history": self._history}, arrays)
        last.save(self._folder / "last.npz")
        for name, value in scores.items():
            self.logger.record(f"validation/{name}", np.nan if value is None else value)
        self.logger.dump(self.model.num_timesteps)
        self._bar.note = f"validation return {scores['return_mean']:.2f}"
        self.write_curve()

    def write_curve(self) -> None:
        plan, wall_s = self._plan, self._history[-1]["wall_s"]
        try:
            if self._saved_steps() >= plan.steps or wall_s > self._drawn_s + _DRAWING_INTERVAL_S:
                title, self._drawn_s = f"{plan.algo} on {plan.env}", wall_s
                names = (
                    name for row in (*self._history, *self._baselines.values()) for name in row
                )
                scoring = self._env.task.scoring.for_figures(names)
                draw_curve(self._folder, title, scoring, self._history, self._baselines)
            write_curve(self._folder, self._history)
        except OSError as error:  # As on Windows, while a spreadsheet has the file open
            warnings.warn(f"{error} Training goes on, and last.npz has the curve.", stacklevel=2)


def _keep_if_best(path: Path, weights: Checkpoint, scores: Json) -> None:
    if not path.is_file() or _selection_score(scores) > _selection_score(_validation_of(path)):
        Checkpoint(weights.description | {"validation": scores}, weights.arrays).save(path)


def _seed(env: VecEnv, plan: Plan, steps_done: int) -> None:
    """Seed the learner, and the lanes with episodes that the run has not yet seen."""
    seeds = np.random.SeedSequence([plan.seed, steps_done])
    for_learner, for_lanes = seeds.generate_state(2).tolist()
    set_random_seed(for_learner)
    env.action_space.seed(for_learner)
    env.seed(first_episode_seed(for_lanes // 2, "training"))


def prepare(plan: Plan, last: Checkpoint | None = None, threads: int = 1) -> BaseAlgorithm:
    """Build the model and its environment, restored from the checkpoint `last` if there is one."""
    done = last.description["steps"] if last else 0
    torch.set_num_threads(1)  # More are no faster on networks this small, and change the rounding.
    torch.distributions.Distribution.set_default_validate_args(False)
    has_other_stations = plan.hyperparameters.get("other_stations")
    env: VecEnv = SideBySide(plan, threads) if has_other_stations else TrainingEnv(plan, threads)
    if plan.hyperparameters.get("normalise"):
        env = ScaledRewards(env, plan.hyperparameters["gamma"])
        if last:
            moments = np.array(last.description["return_moments"])
            env.ret_rms.mean, env.ret_rms.var, env.ret_rms.count = moments
    _seed(env, plan, done)
    schedule = LinearSchedule(plan.hyperparameters["learning_rate"], 0, 1)
    model = new_model(plan.algo, env, plan.hyperparameters | {"learning_rate": schedule})
    if last:
        restore(model, last)
        model.num_timesteps = done
        if isinstance(model, OffPolicyAlgorithm):  # Its buffer is not stored, so refill it first.
            model.learning_starts += done
    return model


def train(plan: Plan, folder: Path, threads: int = 1, bar_line: int = 0) -> Json:
    """Train to `plan.steps`, from any last checkpoint, and return the best validation."""
    last = load_checkpoint(folder / "last.npz") if (folder / "last.npz").is_file() else None
    model = prepare(plan, last, threads)
    done = model.num_timesteps
    if last and done >= plan.steps:  # It may have been stopped just before it wrote its curve.
        with Progress(folder.name, plan.steps, "steps", done, bar_line) as bar:
            _TrainingCallback(plan, folder, threads, last, bar).write_curve()
        return _validation_of(folder / "best.npz")
    model.set_logger(configure(str(folder / "tensorboard"), ["tensorboard"]))
    with Progress(f"{plan.task} {folder.name}".strip(), plan.steps, "steps", done, bar_line) as bar:
        callback = _TrainingCallback(plan, folder, threads, last, bar)
        try:
            model.learn(plan.steps - done, callback, reset_num_timesteps=False)
        finally:
            model.logger.close()
    return _validation_of(folder / "best.npz")
