"""Any policy on any task: episodes, statistics, tables and plots."""

from rotdoa_gym import checks
from rotdoa_gym.errors import InputTypeError
from rotdoa_gym.evaluation.episodes import run_episodes
from rotdoa_gym.evaluation.generic import GenericLanes, describe_scoring
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.policies import Policy, PolicyFunction, reads_plain
from rotdoa_gym.evaluation.sampled_actions import needs_one_lane
from rotdoa_gym.evaluation.seeds import MAX_EPISODES, first_episode_seed
from rotdoa_gym.evaluation.statistics import summarise
from rotdoa_gym.files import Json

__all__ = ["evaluate"]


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
            If it names `action_masks`, it gets them.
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
    if not isinstance(deterministic, bool):
        raise InputTypeError(f"deterministic must be True or False, not {deterministic!r}.")
    first_seed, plain = first_episode_seed(seed), reads_plain(policy)
    env = make_lanes(env_id, arguments, episodes, plain=plain)
    if needs_one_lane(policy, env, deterministic):
        env = make_lanes(env_id, arguments, 1, plain=plain)
    columns = run_episodes(env, policy, episodes, first_seed, None, deterministic).columns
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
