"""Any policy on any task: episodes, statistics, tables and plots."""

from rotdoa_gym.evaluation.episodes import play
from rotdoa_gym.evaluation.generic import GenericLanes, what_is_scored
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.policies import Policy, PolicyFunction, reads_plain
from rotdoa_gym.evaluation.records import Json
from rotdoa_gym.evaluation.seeds import first_episode_seed
from rotdoa_gym.evaluation.statistics import summarise

__all__ = ["evaluate"]


def evaluate(
    policy: Policy | PolicyFunction,
    env_id: str = "RotDOA-v0",
    episodes: int = 2000,
    seed: int = 0,
    **arguments: object,
) -> Json:
    """The figures that `rotdoa-evaluate` reports, for a policy or a function of the observation.

    `arguments` go to the environment. The 95% intervals are under the key "ci95", and all
    the environment's arguments under "settings".
    """
    env = make_lanes(env_id, arguments, episodes, plain=reads_plain(policy))
    columns = play(env, policy, int(episodes), first_episode_seed(seed)).columns
    summary = summarise(env.task.scoring.metrics, columns)
    result: Json = {
        "episodes": int(episodes),
        **summary.as_json(),
        "settings": env.settings.as_record(),
    }
    if isinstance(env, GenericLanes):
        result["scored"] = what_is_scored(env_id, env.changes, ["The policy"] * reads_plain(policy))
    return result
