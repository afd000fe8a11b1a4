"""Any policy on any task: episodes, statistics, tables and plots."""

from collections.abc import Mapping
from functools import partial
from statistics import fmean

from rotdoa_gym import checks
from rotdoa_gym.envs.scoring import Columns
from rotdoa_gym.errors import InputTypeError
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.generic import GenericLanes, describe_scoring
from rotdoa_gym.evaluation.lanes import Lanes, make_lanes
from rotdoa_gym.evaluation.one_lane import lanes_for
from rotdoa_gym.evaluation.policies import Policy, PolicyFunction, made_for, reads_plain
from rotdoa_gym.evaluation.seeds import MAX_EPISODES, first_episode_seed
from rotdoa_gym.evaluation.statistics import summarise
from rotdoa_gym.files import Json
from rotdoa_gym.suite import CURVE_EPISODES, SuiteTask, validation_shares

__all__ = ["evaluate", "validation_return"]


def evaluate(
    policy: Policy | PolicyFunction,
    env_id: str = "RotDOA-v0",
    episodes: int = 2000,
    seed: int = 0,
    *,
    deterministic: bool = True,
    **arguments: object,
) -> Json:
    """Run a policy on a fixed list of episodes, and compute the figures of `rotdoa-evaluate`.

    Args:
        policy: An object with Stable-Baselines3's `predict`, or a function of one observation.
            If it names `action_masks`, it gets them, and any `reset()` is called before each
            episode. A baseline or an agent from `load_policy` is made again for these `arguments`.
        env_id: Any registered Gymnasium id, which may be written as "module:Id" or "file.py:Id".
        episodes: How many to run.
        seed: Chooses the episodes. Every policy gets the same ones for one seed.
        deterministic: False asks the policy to draw its actions, where True asks for the likeliest.
            The draws follow the episodes' seeds.
        **arguments: The environment's, as for `gym.make`.

    Returns:
        Each figure by name, such as "return_mean". The 95% intervals are under "ci95", and all the
        environment's arguments under "settings". Any files' digests are under "sha256". An id
        that is not compiled has KEY_mean and KEY_last for each number in its info.

    Raises:
        TypeError: `policy` is no policy, or an argument is unknown.
        ValueError: The id is unknown, or a value is outside its limits.
    """
    episodes = checks.integer("episodes", episodes, 1, MAX_EPISODES)
    first_seed = first_episode_seed(seed)
    seeds = range(first_seed, first_seed + episodes)
    env, columns = _play(policy, env_id, arguments, seeds, deterministic)
    summary = summarise(env.task.scoring.for_figures(columns).metrics, columns)
    result: Json = {
        "episodes": episodes,
        "deterministic": deterministic,
        **summary.as_json(),
        "settings": env.task.settings.as_record(),
    }
    if digests := env.task.settings.digests():
        result["sha256"] = digests
    if isinstance(env, GenericLanes) and env.is_compiled:
        result["scored"] = describe_scoring(
            env_id, env.changes, ["The policy"] * reads_plain(policy)
        )
    return result


def validation_return(
    policy: Policy | PolicyFunction, task: SuiteTask, *, deterministic: bool = True
) -> float:
    """Measure one point of a learning curve, on the episodes of plain PPO's published curves.

    `rotdoa-evaluate --suite v1 --curves` draws such points beside those curves.

    Args:
        policy: As for `evaluate`.
        task: One of `suite_tasks()`. Its training settings are played, and never its test's.
        deterministic: False asks the policy to draw its actions.

    Returns:
        The mean return.

    Raises:
        TypeError: `policy` is no policy, or `task` is no task of a suite.
    """
    if not isinstance(task, SuiteTask):
        raise InputTypeError(f"task must be one of suite_tasks(), not {task!r}.")
    first_seed, returns = first_episode_seed(0, "selection"), []
    for arguments, share in validation_shares(task, CURVE_EPISODES[task.name]):
        seeds = range(first_seed + share.start, first_seed + share.stop, share.step)
        returns += _play(policy, task.env_id, arguments, seeds, deterministic)[1]["return"].tolist()
    return fmean(returns)


def _play(
    policy: Policy | PolicyFunction,
    env_id: str,
    arguments: Mapping[str, object],
    seeds: range,
    deterministic: bool,
) -> tuple[Lanes, Columns]:
    if not isinstance(deterministic, bool):
        raise InputTypeError(f"deterministic must be True or False, not {deterministic!r}.")
    new_lanes = partial(make_lanes, env_id, arguments, plain=reads_plain(policy))
    env = new_lanes(len(seeds))
    policy = made_for(policy, env)
    env = lanes_for(policy, env, partial(new_lanes, 1), deterministic)
    played = run_episodes(env, policy, len(seeds), seeds.start, None, deterministic, seeds.step)
    return env, played.columns
