"""The training defaults: each algorithm's, and then what differs for each id.

The names are Stable-Baselines3's, or are explained in docs/training.md. Every algorithm can train
on every id, since a user's wrappers may change the kind of actions.
"""

from dataclasses import dataclass, field

from rotdoa_gym.files import Json

_EVERY_ALGORITHM: Json = {"net_arch": [128, 128], "learning_rate": 0.001, "spread": 0.5}
_PPO: Json = {
    "n_envs": 256,
    "n_steps": 32,
    "batch_size": 1024,
    "n_epochs": 4,
    "gamma": 1.0,
    "gae_lambda": 0.85,
    "ent_coef": 0.003,
    "vf_coef": 0.5,
    "clip_range": 0.2,
    "max_grad_norm": 0.5,
    "target_kl": None,
    "other_stations": 0.0,
    "imitation": 0.0,
}
_OFF_POLICY: Json = {
    "steps": 1_500_000,
    "batch_size": 256,
    "buffer_size": 200_000,
    "learning_starts": 5000,
    "train_freq": 1,
    "gradient_steps": 1,
}
_DQN: Json = {
    **_OFF_POLICY,
    "n_envs": 64,
    # On a fix, nearer 1, the bias of the maximum outweighs a dwell's cost: it never stops.
    "gamma": 0.9,
    "tau": 1.0,
    "target_update_interval": 4000,
    "exploration_fraction": 0.2,
    "exploration_final_eps": 0.02,
}
_SAC: Json = {**_OFF_POLICY, "n_envs": 32, "gamma": 0.98, "tau": 0.01, "ent_coef": 0.0005}
_TD3: Json = {**_OFF_POLICY, "n_envs": 32, "gamma": 0.98, "tau": 0.01, "action_noise": 0.2}
_BY_ALGORITHM = {"ppo": _PPO, "maskable-ppo": _PPO, "dqn": _DQN, "sac": _SAC, "td3": _TD3}
ALGORITHMS = tuple(_BY_ALGORITHM)

# For a task that is not compiled. Its observations, actions and rewards may have any scale.
_ANY_TASK: Json = {"normalise": 1, "gamma": 0.98, "reward_differences": 0}
_ANY_PPO: Json = {
    "steps": 1_000_000,
    "n_envs": 64,
    "n_steps": 64,
    "batch_size": 256,
    "n_epochs": 6,
    "gae_lambda": 0.9,
}
_ANY_OFF_POLICY: Json = {"steps": 300_000, "n_envs": 8, "learning_starts": 2000}
_ANY_BY_ALGORITHM: dict[str, Json] = {
    "ppo": _ANY_PPO | {"log_std_init": -0.5},
    "maskable-ppo": _ANY_PPO,
    "dqn": _ANY_OFF_POLICY | {"target_update_interval": 1000},
    # Stable-Baselines3's own first weight, of 1, drowns the scaled rewards for thousands of steps.
    "sac": _ANY_OFF_POLICY | {"ent_coef": "auto_0.1"},
    "td3": _ANY_OFF_POLICY,
}
_COMPILED_ONLY = ("spread", "other_stations", "imitation")
# Then what an id of ours changes in those: for every algorithm, for PPO, and for PPO with its aids
_BY_BATCH_ID: dict[str, tuple[Json, Json, Json]] = {
    "RotDOA-Elements-v0": (
        {"gamma": 0.8},
        {
            "steps": 2_000_000,
            "n_envs": 128,
            "n_steps": 50,
            "batch_size": 640,
            "n_epochs": 4,
            "gae_lambda": 0.8,
            "ent_coef": 0.0,
            "log_std_init": -1.0,
            "element_width": 0,
        },
        {
            "steps": 8_000_000,
            "element_width": 32,
            "reward_differences": 1,
            "learning_rate": 0.003,
            "n_epochs": 2,
            "gamma": 0.9,
            "log_std_init": -2.6,
        },
    ),
}


@dataclass(frozen=True)
class _IdDefaults:
    """What an id adds to an algorithm's defaults, or changes in them."""

    conditions: list[object]  # The share `spread` of the lanes practises on these, in equal parts.
    every_algorithm: Json
    ppo: Json
    off_policy: Json = field(default_factory=dict)
    # PPO's with observation="settings". The shipped agents of the ids that have these used them.
    many_stations: Json = field(default_factory=dict)


_SMALL_ERRORS = {"phase_error_deg": 2, "gain_error_db": 0.3}
_LARGE_ERRORS = {"phase_error_deg": 12, "gain_error_db": 2}
_REFLECTION = {"ground_reflection": 0.6}
_BACK_LOBE = {"element": "3gpp"}
_BEHIND = {"element": "3gpp", "theta_deg": [160, 180]}
# The mirror image is dead ahead, and turning to it tells nothing.
_DEAD_BEHIND = {"element": "3gpp", "theta_deg": 180}
_ALL_AT_ONCE = {"element": "3gpp", "phase_error_deg": 5, "ground_reflection": 0.3}
_FAINT = {"snr_db": [-30, -15]}
_LOUD = {"snr_db": [35, 55]}
_ANY_SNR = {"snr_db": [-30, 35]}
_FIX_CONDITIONS: list[object] = [
    _SMALL_ERRORS,
    _LARGE_ERRORS,
    _REFLECTION,
    _BACK_LOBE,
    _BEHIND,
    _DEAD_BEHIND,
    _ALL_AT_ONCE,
    _FAINT,
]
_CITY_CONDITIONS: list[object] = [_SMALL_ERRORS, _LARGE_ERRORS, _BACK_LOBE, _FAINT]
_TRACK_CONDITIONS: list[object] = [
    _LARGE_ERRORS,
    _REFLECTION,
    _BACK_LOBE,
    {"ground_reflection": 0.3},
]

_FIX_SHAPING: Json = {
    "time_weight": 1.0,
    "early_stop_penalty": 0.0,
    "lost_penalty": 0.0,
    "repeat_penalty": 0.2,
}
_OFF_POLICY_TRACKING: Json = {"steps": 500_000, "gamma": 0.98}
_MANY_STATIONS: Json = {"other_stations": 0.625, "n_envs": 512}

_BY_ID = {
    "RotDOA-v0": _IdDefaults(
        conditions=_FIX_CONDITIONS,
        every_algorithm=_FIX_SHAPING,
        ppo={
            "steps": 2_000_000,
            "time_weight": 0.9,
            "early_stop_penalty": 1.0,
            "imitation": 0.75,
            "repeat_margin": 12.0,
            "expert_assumes": {"element": "3gpp", "time_cost_per_s": 0.3},
        },
    ),
    "RotDOA-Weak-v0": _IdDefaults(
        conditions=[
            _SMALL_ERRORS,
            _LARGE_ERRORS,
            _REFLECTION,
            _BACK_LOBE,
            {**_BEHIND, **_ANY_SNR},
            {**_DEAD_BEHIND, **_ANY_SNR},
            _ALL_AT_ONCE,
            _ANY_SNR,
        ],
        every_algorithm=_FIX_SHAPING,
        ppo={"steps": 10_000_000, "ent_coef": 0.01},
        off_policy={"steps": 3_000_000},
    ),
    "RotDOA-Uncalibrated-v0": _IdDefaults(
        conditions=[
            {"phase_error_deg": 0, "gain_error_db": 0},
            {"phase_error_deg": 1, "pointing_error_deg": 0.3},
            {"phase_error_deg": 25, "gain_error_db": 2},
            _REFLECTION,
            _BACK_LOBE,
            _BEHIND,
            _DEAD_BEHIND,
            _FAINT,
        ],
        every_algorithm=_FIX_SHAPING,
        ppo={"steps": 8_000_000, "ent_coef": 0.01, "time_weight": 0.7, "repeat_margin": 0.0},
        many_stations={
            **_MANY_STATIONS,
            "steps": 6_000_000,
            "net_arch": [192, 128],
            "batch_size": 2048,
            "ent_coef": 0.003,
            "time_weight": 1.0,
            "imitation": 1.0,  # Left to the reward, it learns to skip steps where dwells are long.
            "repeat_margin": 12.0,
        },
    ),
    "RotDOA-City-v0": _IdDefaults(
        conditions=_CITY_CONDITIONS,
        every_algorithm={**_FIX_SHAPING, "spread": 0.25},
        ppo={
            "steps": 6_000_000,
            "n_steps": 64,
            "batch_size": 2048,
            "learning_rate": 0.0006,
            "gae_lambda": 0.9,
            "ent_coef": 0.005,
            "lost_penalty": 40.0,
            "imitation": 0.1,
            "repeat_margin": 0.0,
        },
        many_stations={
            **_MANY_STATIONS,
            "steps": 16_000_000,
            "net_arch": [192, 128],
            "n_steps": 32,
            "lost_penalty": 50.0,
            "spread": 0.3,
            "imitation": 0.15,
            "repeat_margin": 12.0,
            # Told a range, the expert would be sure of a wave near its top, which may be a wall's.
            "expert_assumes": {"snr_db": 0},
            "conditions": [*_CITY_CONDITIONS, _LOUD, _LOUD],
        },
    ),
    "RotDOA-Moving-v0": _IdDefaults(
        conditions=[
            *_FIX_CONDITIONS,
            {"drift_deg_s": [0.001, 0.03]},
            {"drift_deg_s": [3, 20]},
            # Long waits on a peak that is not yet sure are otherwise too rare to learn from.
            *[{"snr_db": [-36, -26]}] * 2,
        ],
        every_algorithm=_FIX_SHAPING,
        ppo={
            "steps": 6_000_000,
            "imitation": 1.0,  # Left to the reward, it comes to lose one UAV in 10,000.
            "repeat_margin": 12.0,
            "lost_penalty": 10.0,
            "expert_assumes": {"element": "3gpp"},
        },
    ),
    "RotDOA-Track-v0": _IdDefaults(
        conditions=_TRACK_CONDITIONS,
        every_algorithm={"episode_steps": 160, "facing_bonus": 1.0},
        ppo={
            "steps": 4_000_000,
            "gamma": 0.98,
            "gae_lambda": 0.9,
            "ent_coef": 0.0,
            "log_std_init": -0.5,
        },
        off_policy=_OFF_POLICY_TRACKING,
        many_stations={
            **_MANY_STATIONS,
            "steps": 8_000_000,
            "batch_size": 2048,
            "episode_steps": 300,
            "facing_bonus": 0.0,
            "imitation": 1.0,  # A narrow beam needs a sweep more exact than the reward can teach.
            # A faint UAV is often lost, so these lanes practise searching.
            "conditions": [*_TRACK_CONDITIONS, *[{"snr_db": [-28, -18]}] * 4],
        },
    ),
    "RotDOA-Multi-v0": _IdDefaults(
        conditions=[_LARGE_ERRORS, _REFLECTION, _BACK_LOBE],
        every_algorithm={"spread": 0.25, "gospa_bonus": 2.0},
        ppo={
            "steps": 2_500_000,
            "n_envs": 128,
            "n_steps": 64,
            "batch_size": 2048,
            "learning_rate": 0.0004,
            "gamma": 0.99,
            "gae_lambda": 0.92,
            "imitation": 0.2,
            "track_arch": [64, 64],
            "rate_levels": 5,
        },
        off_policy=_OFF_POLICY_TRACKING,
    ),
}

# A suite's task names the settings to train on, and its short budget wants more updates.
_SUITE_PPO: Json = {
    "spread": 0.0,
    "n_envs": 256,
    "n_steps": 32,
    "batch_size": 1024,
    "learning_rate": 0.001,
    "gae_lambda": 0.9,
    "ent_coef": 0.01,
}
SUITE_DEFAULTS: dict[str, Json] = {
    "ppo": _SUITE_PPO,
    "maskable-ppo": _SUITE_PPO,
    "dqn": {"spread": 0.0},
    "sac": {"spread": 0.0},
    "td3": {"spread": 0.0},
}


def defaults(env_id: str, algo: str, on_many_stations: bool = False) -> Json:
    """An algorithm's hyperparameters on a compiled id, with its `steps` and `conditions`."""
    own, algorithms = _BY_ID[env_id], _BY_ALGORITHM[algo]
    chosen = _EVERY_ALGORITHM | algorithms | own.every_algorithm | {"conditions": own.conditions}
    if algorithms is not _PPO:
        return chosen | own.off_policy
    chosen |= own.ppo | (own.many_stations if on_many_stations else {})
    if algo == "maskable-ppo":
        chosen.pop("log_std_init", None)  # Its actions are discrete.
    return chosen


def gym_defaults(env_id: str, algo: str, is_plain: bool) -> Json:
    """As `defaults`, for a task that is not compiled. `env_id` is "" if it is none of ours."""
    every_algorithm, ppo, aided_ppo = _BY_BATCH_ID.get(env_id, ({}, {}, {}))
    chosen = _EVERY_ALGORITHM | _BY_ALGORITHM[algo] | _ANY_TASK | _ANY_BY_ALGORITHM[algo]
    chosen |= every_algorithm
    if algo == "ppo":
        chosen |= ppo if is_plain else ppo | aided_ppo
    return {name: value for name, value in chosen.items() if name not in _COMPILED_ONLY}
