"""The training defaults: a table for each algorithm, with a column for each id.

The names are Stable-Baselines3's, or are explained in docs/training.md. Every algorithm has a
column for every id, since a user's wrappers may change the kind of actions.
"""

from typing import TypeAlias

from rotdoa_gym.files import Json

_Table: TypeAlias = dict[str, tuple[object, ...]]
_COLUMNS = (
    "RotDOA-v0",
    "RotDOA-Weak-v0",
    "RotDOA-Uncalibrated-v0",
    "RotDOA-City-v0",
    "RotDOA-Track-v0",
    "RotDOA-Multi-v0",
)
_ = object()  # This id has no such hyperparameter.
_LAYERS = [128, 128]
_CAUTIOUS = {"element": "3gpp", "time_cost_per_s": 0.3}

# fmt: off
_PPO: _Table = {
    #                       v0          Weak        Uncalib.    City        Track       Multi
    "steps":               (2_000_000,  10_000_000, 8_000_000,  6_000_000,  4_000_000,  2_500_000),
    "n_envs":              (256,        256,        256,        256,        256,        128),
    "net_arch":            (_LAYERS,    _LAYERS,    _LAYERS,    _LAYERS,    _LAYERS,    _LAYERS),
    "n_steps":             (32,         32,         32,         64,         32,         64),
    "batch_size":          (1024,       1024,       1024,       2048,       1024,       2048),
    "n_epochs":            (4,          4,          4,          4,          4,          4),
    "learning_rate":       (0.001,      0.001,      0.001,      0.0006,     0.001,      0.0004),
    "gamma":               (1.0,        1.0,        1.0,        1.0,        0.98,       0.99),
    "gae_lambda":          (0.85,       0.85,       0.85,       0.9,        0.9,        0.92),
    "ent_coef":            (0.003,      0.01,       0.01,       0.005,      0.0,        0.003),
    "vf_coef":             (0.5,        0.5,        0.5,        0.5,        0.5,        0.5),
    "clip_range":          (0.2,        0.2,        0.2,        0.2,        0.2,        0.2),
    "max_grad_norm":       (0.5,        0.5,        0.5,        0.5,        0.5,        0.5),
    "target_kl":           (None,       None,       None,       None,       None,       None),
    "log_std_init":        (_,          _,          _,          _,          -0.5,       _),
    "time_weight":         (0.9,        1.0,        0.7,        1.0,        _,          _),
    "early_stop_penalty":  (1.0,        0.0,        0.0,        0.0,        _,          _),
    "lost_penalty":        (0.0,        0.0,        0.0,        40.0,       _,          _),
    "repeat_penalty":      (0.2,        0.2,        0.2,        0.2,        _,          _),
    "spread":              (0.5,        0.5,        0.5,        0.25,       0.5,        0.25),
    "other_stations":      (0.0,        0.0,        0.0,        0.0,        0.0,        0.0),
    "imitation":           (0.75,       0.0,        0.0,        0.1,        0.0,        0.2),
    "repeat_margin":       (12.0,       _,          0.0,        0.0,        _,          _),
    "expert_assumes":      (_CAUTIOUS,  _,          _,          _,          _,          _),
    "episode_steps":       (_,          _,          _,          _,          160,        _),
    "facing_bonus":        (_,          _,          _,          _,          1.0,        _),
    "gospa_bonus":         (_,          _,          _,          _,          _,          2.0),
    "track_arch":          (_,          _,          _,          _,          _,          [64, 64]),
    "rate_levels":         (_,          _,          _,          _,          _,          5),
}
# On a fix, with gamma nearer 1, the bias of the maximum outweighs a dwell's cost: it never stops.
_DQN: _Table = {
    #                          v0         Weak       Uncalib.   City       Track      Multi
    "steps":                  (1_500_000, 3_000_000, 1_500_000, 1_500_000, 500_000,   500_000),
    "n_envs":                 (64,        64,        64,        64,        64,        64),
    "net_arch":               (_LAYERS,   _LAYERS,   _LAYERS,   _LAYERS,   _LAYERS,   _LAYERS),
    "batch_size":             (256,       256,       256,       256,       256,       256),
    "learning_rate":          (0.001,     0.001,     0.001,     0.001,     0.001,     0.001),
    "buffer_size":            (200_000,   200_000,   200_000,   200_000,   200_000,   200_000),
    "learning_starts":        (5000,      5000,      5000,      5000,      5000,      5000),
    "train_freq":             (1,         1,         1,         1,         1,         1),
    "gradient_steps":         (1,         1,         1,         1,         1,         1),
    "gamma":                  (0.9,       0.9,       0.9,       0.9,       0.98,      0.98),
    "tau":                    (1.0,       1.0,       1.0,       1.0,       1.0,       1.0),
    "target_update_interval": (4000,      4000,      4000,      4000,      4000,      4000),
    "exploration_fraction":   (0.2,       0.2,       0.2,       0.2,       0.2,       0.2),
    "exploration_final_eps":  (0.02,      0.02,      0.02,      0.02,      0.02,      0.02),
    "time_weight":            (1.0,       1.0,       1.0,       1.0,       _,         _),
    "early_stop_penalty":     (0.0,       0.0,       0.0,       0.0,       _,         _),
    "lost_penalty":           (0.0,       0.0,       0.0,       0.0,       _,         _),
    "repeat_penalty":         (0.2,       0.2,       0.2,       0.2,       _,         _),
    "spread":                 (0.5,       0.5,       0.5,       0.25,      0.5,       0.25),
    "episode_steps":          (_,         _,         _,         _,         160,       _),
    "facing_bonus":           (_,         _,         _,         _,         1.0,       _),
    "gospa_bonus":            (_,         _,         _,         _,         _,         2.0),
}
_SAC: _Table = {
    #                          v0         Weak       Uncalib.   City       Track      Multi
    "steps":                  (1_500_000, 3_000_000, 1_500_000, 1_500_000, 500_000,   500_000),
    "n_envs":                 (32,        32,        32,        32,        32,        32),
    "net_arch":               (_LAYERS,   _LAYERS,   _LAYERS,   _LAYERS,   _LAYERS,   _LAYERS),
    "batch_size":             (256,       256,       256,       256,       256,       256),
    "learning_rate":          (0.001,     0.001,     0.001,     0.001,     0.001,     0.001),
    "buffer_size":            (200_000,   200_000,   200_000,   200_000,   200_000,   200_000),
    "learning_starts":        (5000,      5000,      5000,      5000,      5000,      5000),
    "train_freq":             (1,         1,         1,         1,         1,         1),
    "gradient_steps":         (1,         1,         1,         1,         1,         1),
    "gamma":                  (0.98,      0.98,      0.98,      0.98,      0.98,      0.98),
    "tau":                    (0.01,      0.01,      0.01,      0.01,      0.01,      0.01),
    "ent_coef":               (0.0005,    0.0005,    0.0005,    0.0005,    0.0005,    0.0005),
    "time_weight":            (1.0,       1.0,       1.0,       1.0,       _,         _),
    "early_stop_penalty":     (0.0,       0.0,       0.0,       0.0,       _,         _),
    "lost_penalty":           (0.0,       0.0,       0.0,       0.0,       _,         _),
    "repeat_penalty":         (0.2,       0.2,       0.2,       0.2,       _,         _),
    "spread":                 (0.5,       0.5,       0.5,       0.25,      0.5,       0.25),
    "episode_steps":          (_,         _,         _,         _,         160,       _),
    "facing_bonus":           (_,         _,         _,         _,         1.0,       _),
    "gospa_bonus":            (_,         _,         _,         _,         _,         2.0),
}
# fmt: on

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
# What the share `spread` of the lanes practises on, each in equal part, with any algorithm.
_CONDITIONS: dict[str, list[object]] = {
    "RotDOA-v0": [
        _SMALL_ERRORS,
        _LARGE_ERRORS,
        _REFLECTION,
        _BACK_LOBE,
        _BEHIND,
        _DEAD_BEHIND,
        _ALL_AT_ONCE,
        _FAINT,
    ],
    "RotDOA-Weak-v0": [
        _SMALL_ERRORS,
        _LARGE_ERRORS,
        _REFLECTION,
        _BACK_LOBE,
        {**_BEHIND, **_ANY_SNR},
        {**_DEAD_BEHIND, **_ANY_SNR},
        _ALL_AT_ONCE,
        _ANY_SNR,
    ],
    "RotDOA-Uncalibrated-v0": [
        {"phase_error_deg": 0, "gain_error_db": 0},
        {"phase_error_deg": 1, "pointing_error_deg": 0.3},
        {"phase_error_deg": 25, "gain_error_db": 2},
        _REFLECTION,
        _BACK_LOBE,
        _BEHIND,
        _DEAD_BEHIND,
        _FAINT,
    ],
    "RotDOA-City-v0": [_SMALL_ERRORS, _LARGE_ERRORS, _BACK_LOBE, _FAINT],
    "RotDOA-Track-v0": [_LARGE_ERRORS, _REFLECTION, _BACK_LOBE, {"ground_reflection": 0.3}],
    "RotDOA-Multi-v0": [_LARGE_ERRORS, _REFLECTION, _BACK_LOBE],
}
_TABLES = {"ppo": _PPO, "maskable-ppo": _PPO, "dqn": _DQN, "sac": _SAC}
ALGORITHMS = tuple(_TABLES)

# With observation="settings", PPO trains on many stations. The shipped agents of these ids did.
_MANY_STATIONS: Json = {"other_stations": 0.625, "n_envs": 512}
_ON_MANY_STATIONS: dict[str, Json] = {
    "RotDOA-Uncalibrated-v0": {
        **_MANY_STATIONS,
        "steps": 6_000_000,
        "net_arch": [192, 128],
        "batch_size": 2048,
        "ent_coef": 0.003,
        "time_weight": 1.0,
        "imitation": 1.0,  # Left to the reward, it learns to skip steps where dwells are long.
        "repeat_margin": 12.0,
    },
    "RotDOA-City-v0": {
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
        "conditions": [*_CONDITIONS["RotDOA-City-v0"], _LOUD, _LOUD],
    },
    "RotDOA-Track-v0": {
        **_MANY_STATIONS,
        "steps": 8_000_000,
        "batch_size": 2048,
        "episode_steps": 300,
        "facing_bonus": 0.0,
        "imitation": 1.0,  # A narrow beam needs a sweep more exact than the reward can teach.
        # A faint UAV is often lost, so these lanes practise searching.
        "conditions": [*_CONDITIONS["RotDOA-Track-v0"], *[{"snr_db": [-28, -18]}] * 4],
    },
}


# A suite's task names the settings to train on, and its short budget wants more updates.
_SUITE_PPO: Json = {
    "spread": 0.0,
    "n_envs": 128,
    "n_steps": 64,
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
}


def defaults(env_id: str, algo: str, on_many_stations: bool = False) -> Json:
    """An id's column of an algorithm's table, with its `conditions`."""
    column = _COLUMNS.index(env_id)
    chosen = {name: row[column] for name, row in _TABLES[algo].items() if row[column] is not _}
    if algo == "maskable-ppo":
        chosen.pop("log_std_init", None)  # Its actions are discrete.
    chosen["conditions"] = _CONDITIONS[env_id]
    if on_many_stations and _TABLES[algo] is _PPO:
        chosen |= _ON_MANY_STATIONS.get(env_id, {})
    return chosen
