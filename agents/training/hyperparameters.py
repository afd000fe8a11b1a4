"""A run's hyperparameters: the defaults, with a user's overrides checked."""

from collections.abc import Callable, Mapping

from rotdoa_gym import checks
from rotdoa_gym.errors import InputError
from rotdoa_gym.files import Json

# What turns off the parts that need RotDOA's own observations and actions.
PLAIN_NETWORK: Json = {"track_arch": 0, "rate_levels": 0, "element_width": 0, "imitation": 0}
# What turns off the shaping of the built-in reward, which a user's own may be nothing like.
UNSHAPED: Json = {
    "time_weight": 1.0,
    "early_stop_penalty": 0.0,
    "lost_penalty": 0.0,
    "gospa_bonus": 0.0,
}
_AIDS_OFF: dict[str, Json] = {
    "imitation": {"imitation": 0.0},
    "shaping": UNSHAPED | {"repeat_penalty": 0.0, "facing_bonus": 0.0, "reward_differences": 0},
    "spread": {"spread": 0.0, "other_stations": 0.0},
}
_REWARD_ALONE: Json = {name: value for off in _AIDS_OFF.values() for name, value in off.items()}
_NOT_OVERRIDDEN = ("conditions", "expert_assumes")
# These are ours, and do not go to the model.
ROTDOA_ONLY = (
    "n_envs",
    "episode_steps",
    "facing_bonus",
    "repeat_penalty",
    "repeat_margin",
    "spread",
    "other_stations",
    "normalise",
    "reward_differences",
    *_NOT_OVERRIDDEN,
    *UNSHAPED,
    *PLAIN_NETWORK,
)
_LIMITS: dict[str, tuple[Callable[..., object], tuple[float, float]]] = {
    "n_envs": (checks.integer, (1, 65_536)),
    "n_steps": (checks.integer, (2, 100_000)),
    "batch_size": (checks.integer, (2, 1_000_000)),
    "episode_steps": (checks.integer, (1, 10**9)),
    "n_epochs": (checks.integer, (1, 1000)),
    "buffer_size": (checks.integer, (100, 20_000_000)),
    "learning_starts": (checks.integer, (0, 10**9)),
    "train_freq": (checks.integer, (1, 100_000)),
    "gradient_steps": (checks.integer, (1, 100_000)),
    "target_update_interval": (checks.integer, (1, 10**9)),
    "rate_levels": (checks.integer, (0, 101)),
    "element_width": (checks.integer, (0, 1024)),
    "normalise": (checks.integer, (0, 1)),
    "reward_differences": (checks.integer, (0, 1)),
    "time_weight": (checks.number, (0, 100)),
    "early_stop_penalty": (checks.number, (0, 100)),
    "repeat_margin": (checks.number, (0, 100)),
    "lost_penalty": (checks.number, (0, 1000)),
    "facing_bonus": (checks.number, (0, 100)),
    "gospa_bonus": (checks.number, (0, 100)),
    "vf_coef": (checks.number, (0, 100)),
    "max_grad_norm": (checks.number, (0, 1e6)),
    "target_kl": (checks.optional(checks.number), (0, 100)),
    "log_std_init": (checks.number, (-10, 2)),
}
_FRACTION = (checks.number, (0, 1))


def training_aids(chosen: Json) -> list[str]:
    """Which of imitation, shaping and a spread of conditions these hyperparameters have."""
    return [
        aid
        for aid, off in _AIDS_OFF.items()
        if any(chosen.get(name, value) != value for name, value in off.items())
    ]


def is_plain(chosen: Json) -> bool:
    return not training_aids(chosen)


def is_judged_sampled(chosen: Json) -> bool:
    """Whether it is a plain run on a compiled id. There its likeliest actions may stall."""
    return "conditions" in chosen and is_plain(chosen)


def plain_overrides(chosen: Json, overrides: Json) -> Json:
    """Add to `overrides` what turns off any imitation, shaping and spread among the `chosen`."""
    plain = {name: value for name, value in _REWARD_ALONE.items() if name in chosen}
    for name, value in overrides.items():
        if plain.get(name, value) != value:
            raise InputError(f"--plain sets {name} to {plain[name]:g}. Leave out one of the two.")
    return plain | overrides


def hyperparameters(usual: Json, algo: str, overrides: Mapping[str, object]) -> Json:
    """The `usual` ones of an algorithm, without their `steps`, and with these changed."""
    chosen = {name: value for name, value in usual.items() if name != "steps"}
    for given, value in overrides.items():
        names = [each for each in chosen if each not in _NOT_OVERRIDDEN]
        name = checks.choice(f"hyperparameter of {algo}", given, names)
        if name == "track_arch" and not value:
            chosen[name] = 0
        elif name == "ent_coef" and algo == "sac" and value in ("auto", "auto_0.1"):
            chosen[name] = value
        elif name == "rate_levels" and value == 1:
            raise InputError("rate_levels must be 2 or more, or 0 for any rate.")
        elif name.endswith("_arch"):
            widths = value if isinstance(value, list | tuple) else [value]
            chosen[name] = [checks.integer(name, width, 1, 4096) for width in widths]
        else:
            check, limits = _LIMITS.get(name, _FRACTION)
            chosen[name] = check(name, value, *limits)
    return chosen
