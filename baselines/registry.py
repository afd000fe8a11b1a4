"""The baselines by name."""

from collections.abc import Callable
from typing import Any

from baselines.adaptive import Adaptive
from baselines.fa_root_music import FaRootMusic
from baselines.hold import Hold
from baselines.predictive import Predictive
from baselines.pri import Pri
from baselines.pri_follow import PriFollow
from baselines.pri_igss import PriIgss
from baselines.pri_igss_printed import PriIgssPrinted
from baselines.random_policy import RandomPolicy
from baselines.rr_root_music import RrRootMusic
from rotdoa_gym import checks
from rotdoa_gym.envs.settings import FixSettings, TrackSettings

_POLICIES: dict[type, dict[str, Callable[[Any], Any]]] = {
    FixSettings: {
        "fa-root-music": FaRootMusic,
        "rr-root-music": RrRootMusic,
        "pri": Pri,
        "pri-igss": PriIgss,
        "pri-igss-printed": PriIgssPrinted,
        "adaptive": Adaptive,
        "random": RandomPolicy,
    },
    TrackSettings: {
        "hold": Hold,
        "pri-follow": PriFollow,
        "predictive": Predictive,
        "random": RandomPolicy,
    },
}
# The paper's method, from which paired differences are taken, and the best hand-written one.
REFERENCE = {FixSettings: "pri-igss", TrackSettings: "pri-follow"}
STRONGEST = {FixSettings: "adaptive", TrackSettings: "predictive"}


def attribute_of(env: Any, name: str) -> Any:
    """An attribute of the environment under any wrappers, or of a generic vector's first one."""
    inner = getattr(env, "unwrapped", None)
    if hasattr(inner, "settings") or not hasattr(inner, "get_attr"):
        return getattr(inner, name, None)
    return env.unwrapped.get_attr(name)[0]


def settings_of(env: Any) -> Any:
    settings = attribute_of(env, "settings")
    if type(settings) not in _POLICIES:
        raise TypeError(
            f"env must be a RotDOA environment from gym.make or gym.make_vec, not {env!r}."
        )
    return settings


def policy_names(env: Any) -> list[str]:
    """The names of the baselines for this environment."""
    return list(_POLICIES[type(settings_of(env))])


def make_policy(name: str, env: Any) -> Any:
    """The baseline of this name, set up for `env`. It keeps the settings, and never the `env`."""
    settings = settings_of(env)
    return _POLICIES[type(settings)][checks.name_from("policy", name, policy_names(env))](settings)


def arguments_for(name: str) -> dict[str, Any]:
    """The environment arguments that a policy cannot run without."""
    return {"search": "polar"} if name.strip().lower() == "pri-igss-printed" else {}
