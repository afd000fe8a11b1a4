"""Every speed and memory figure of docs/speed.md, in one run: python -m benchmarks.speed

Each rate is a ratio to the peer, doa_py making 49 × 512 snapshots and their covariance on one
thread. The things compared are timed in turn, several times, and each keeps its median.
"""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import cast

import gymnasium as gym
import numpy as np

from agents.training.defaults import defaults
from baselines import make_policy, policy_names
from rotdoa_gym import Action
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.lane_vector import GymVectorEnv
from rotdoa_gym.envs.single import GymEnv
from rotdoa_gym.evaluation.lanes import make_kernel_task
from rotdoa_gym.evaluation.tables import markdown
from rotdoa_gym.files import Json

LANES = 256
FREE = np.random.default_rng(0).uniform(0, 3.5, (49, 2))  # Over the area that 7×7 covers
FIXES = (
    "RotDOA-v0",
    "RotDOA-Weak-v0",
    "RotDOA-Uncalibrated-v0",
    "RotDOA-City-v0",
    "RotDOA-Moving-v0",
)
# Does some work, and returns how many steps or dwells that was.
Work = Callable[[], int]


def peer() -> Work:
    from doa_py.arrays import UniformLinearArray
    from doa_py.signals import ComplexStochasticSignal

    array, signal = UniformLinearArray(m=49, dd=0.0625), ComplexStochasticSignal(fc=2.4e9)

    def work() -> int:
        samples = array.received_signal(
            signal, snr=-5, nsamples=512, angle_incidence=np.array([30.0])
        )
        samples @ samples.conj().T
        return 1

    return work


def under_policy(env: GymEnv | GymVectorEnv, name: str) -> Work:
    """Steps under a baseline, with its thinking and all resets."""
    policy, state = make_policy(name, env), {"observation": env.reset(seed=0)[0]}
    lanes = getattr(env, "num_envs", None)

    def work() -> int:
        for _ in range(42):  # About one episode of PRI-IGSS
            state["observation"], _, ended, *_ = env.step(policy.predict(state["observation"])[0])
            if lanes is None and ended:
                state["observation"], _ = env.reset()
        return 42 * (lanes or 1)

    return work


def dwelling(env_id: str) -> Work:
    """Whole episodes in view of the UAV, with the same actions on any id and no policy's time."""
    env = gym.make_vec(env_id, LANES, theta_deg=30)
    script = [Action.ESTIMATE, *[Action.STAY] * 20, Action.ESTIMATE, Action.STOP]

    def work() -> int:
        env.reset(seed=0)
        return sum(len(env.step([action] * LANES)[1]) for action in script)

    return work


def replaying(env: GymEnv) -> Work:
    """One episode of PRI-IGSS's actions with its reset: the environment's time, and no policy's."""
    policy, actions = make_policy("pri-igss", env), []
    observation, _ = env.reset(seed=0)
    while Action.STOP not in actions:
        actions.append(policy.predict(observation)[0])
        observation, *_ = env.step(actions[-1])

    def work() -> int:
        env.reset(seed=0)
        for action in actions:
            env.step(action)
        return len(actions)

    return work


def predicting(env_id: str, name: str) -> Work:
    """A baseline's `predict` alone, on one observation at a time from 20 of its own episodes."""
    env, observations = gym.make(env_id), []
    policy = make_policy(name, env)
    for seed in range(20):
        observation, ended = env.reset(seed=seed)[0], False
        while not ended:
            observations.append(observation)
            observation, _, ended, *_ = env.step(policy.predict(observation)[0])
    return lambda: len([policy.predict(observation) for observation in observations])


def rates(works: dict[str, Work], rounds: int = 5, least_s: float = 1.5) -> dict[str, float]:
    measured: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(rounds):
        for name, work in works.items():
            work()
            count, began_s = 0, time.perf_counter()
            while (spent_s := time.perf_counter() - began_s) < least_s:
                count += work()
            measured[name].append(count / spent_s)
    return {name: statistics.median(values) for name, values in measured.items()}


def in_new_process(code: str, **variables: str) -> tuple[float, float]:
    """Wall seconds, and peak memory in MB. The latter is read from Linux's /proc."""
    peak = "print([l.split()[1] for l in open('/proc/self/status') if 'VmHWM' in l][0])"
    peak = peak if sys.platform == "linux" else "print(0)"
    script = f"import gymnasium as gym, rotdoa_gym\n{code}\n{peak}"
    began_s = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", script], env=os.environ | variables)
    return time.perf_counter() - began_s, float(output) * 1024 / 1e6 or float("nan")


def training_share(threads: int) -> float:
    """The share of default PPO training's time that goes to the environment and its adapter."""
    from stable_baselines3.common.vec_env import VecEnv

    from agents.training.hyperparameters import hyperparameters
    from agents.training.run_folder import Plan
    from agents.training.trainer import prepare

    model = prepare(
        Plan(
            "RotDOA-v0",
            "ppo",
            1,
            0,
            {},
            hyperparameters(defaults("RotDOA-v0", "ppo"), "ppo", {}),
            {},
        ),
        threads=threads,
    )
    step, inside_s = cast(VecEnv, model.env).step, []

    def timed_step(actions: Array) -> object:
        began_s = time.perf_counter()
        result = step(actions)
        inside_s.append(time.perf_counter() - began_s)
        return result

    vars(model.env)["step"], began_s = timed_step, time.perf_counter()
    model.learn(150_000)
    return sum(inside_s) / (time.perf_counter() - began_s)


def throughput_rows() -> list[tuple[str, str]]:
    rate = rates(
        {
            "peer": peer(),
            "one": under_policy(gym.make_vec("RotDOA-v0", LANES), "pri-igss"),
            "two": under_policy(gym.make_vec("RotDOA-v0", LANES, num_threads=2), "pri-igss"),
            "single": replaying(gym.make("RotDOA-v0")),
            "thinking": under_policy(gym.make("RotDOA-v0"), "pri-igss"),
            "adaptive": under_policy(gym.make_vec("RotDOA-v0", LANES), "adaptive"),
            "city": under_policy(gym.make_vec("RotDOA-City-v0", LANES), "survey"),
            "still step": dwelling("RotDOA-v0"),
            "moving step": dwelling("RotDOA-Moving-v0"),
            "ring": under_policy(gym.make_vec("RotDOA-v0", LANES, positions="ring:16"), "pri-igss"),
            "free": under_policy(gym.make_vec("RotDOA-v0", LANES, positions=FREE), "pri-igss"),
            "track": under_policy(gym.make_vec("RotDOA-Track-v0", LANES), "predictive"),
            "multi": under_policy(gym.make_vec("RotDOA-Multi-v0", LANES // 4), "spin"),
        }
    )

    rate["multi"] *= make_kernel_task("RotDOA-Multi-v0", {}).dwells_per_step

    def ratio(name: str, unit: str = "steps") -> str:
        return f"{rate[name] / rate['peer']:.3g} × the peer ({rate[name]:,.0f} {unit}/s)"

    return [
        ("The peer", f"{rate['peer']:,.0f} dwells/s"),
        ("256 lanes under PRI-IGSS, one core", ratio("one")),
        ("The same on two threads", ratio("two")),
        ("A single `gym.make` environment", ratio("single")),
        ("The same with PRI-IGSS's `predict`", ratio("thinking")),
        ("256 lanes of the city, under `survey`", ratio("city")),
        (
            "Its step, over `RotDOA-v0`'s under `adaptive`",
            f"{rate['adaptive'] / rate['city']:.2f} ×",
        ),
        (
            "A step of `RotDOA-Moving-v0`, over one of `RotDOA-v0`",
            f"{rate['still step'] / rate['moving step']:.2f} ×",
        ),
        ('A step on `"ring:16"`, over one on 7×7', f"{rate['one'] / rate['ring']:.2f} ×"),
        ("The same on 49 free positions", f"{rate['one'] / rate['free']:.2f} ×"),
        ("256 lanes of tracking, under `predictive`", ratio("track")),
        ("64 lanes of several UAVs, under `spin`", ratio("multi", "dwells")),
    ]


def single_rows() -> list[tuple[str, str]]:
    """One environment's costs, over a lane's step. Many short rounds even out a busy machine."""
    baselines = {
        f"`{name}` on `{env_id}`": predicting(env_id, name)
        for env_id in FIXES
        for name in policy_names(gym.make(env_id))
        if name != "pri-igss-printed"  # It is `pri-igss`, with other settings.
    }
    steps = {
        "lane": under_policy(gym.make_vec("RotDOA-v0", LANES), "pri-igss"),
        "single": replaying(gym.make("RotDOA-v0")),
    }
    rate = rates(steps | baselines, rounds=15, least_s=0.1)
    slowest = min(baselines, key=rate.__getitem__)
    return [
        ("A single environment's step, over a lane's", f"{rate['lane'] / rate['single']:.2f} ×"),
        (
            "A fix's slowest `predict`, over a lane's step",
            f"{rate['lane'] / rate[slowest]:.1f} × ({slowest})",
        ),
    ]


def footprint_rows() -> list[tuple[str, str]]:
    first_step = "env = gym.make('RotDOA-v0'); env.reset(); env.step(0)"
    with tempfile.TemporaryDirectory() as folder:
        cold_s = in_new_process(first_step, NUMBA_CACHE_DIR=folder)[0]
        estimating_s = in_new_process(f"{first_step}; env.step(6)", NUMBA_CACHE_DIR=folder)[0]
        warm_s = statistics.median(
            in_new_process(first_step, NUMBA_CACHE_DIR=folder)[0] for _ in range(3)
        )
    lanes = "env = gym.make_vec('RotDOA-v0', 4096); env.reset(); env.step([7] * 4096)"
    evaluation = (
        "import baselines, rotdoa_gym.evaluation as e\n"
        "e.evaluate(baselines.make_policy('pri-igss', gym.make('RotDOA-v0')), episodes={})"
    )
    few_mb, many_mb = (in_new_process(evaluation.format(count))[1] for count in (2000, 20_000))
    return [
        ("Memory of a process with 4,096 lanes", f"{in_new_process(lanes)[1]:.0f} MB"),
        (
            "Memory for 20,000 episodes",
            f"{many_mb / few_mb:.2f} × that for 2,000 ({few_mb:.0f} MB)",
        ),
        ("Import, `gym.make` and a step, cached", f"{warm_s:.1f} s"),
        ("The same before compiling", f"{cold_s:.0f} s"),
        ("Compiling Root-MUSIC, at its first use", f"{estimating_s - warm_s:.0f} s"),
    ]


def scaling_rows() -> list[list[str]]:
    def stepping(side: int, snapshots: int, action: int) -> Work:
        lanes = {7: 64, 16: 8, 32: 2}[side]
        settings: Json = {
            "array_shape": (side, side),
            "snapshots": snapshots,
            "snapshot_rate_hz": 1e10,
        }
        env = gym.make_vec("RotDOA-v0", lanes, time_limit_s=1e5, theta_deg=20, **settings)
        env.reset(seed=0)
        env.step([Action.ALIGN] * lanes)
        return lambda: len(env.step([action] * lanes)[1])

    rows = []
    for side in (7, 16, 32):
        cases = (512, Action.STAY), (10**6, Action.STAY), (512, Action.ALIGN)
        works = {"peer": peer()} | {str(case): stepping(side, *case) for case in cases}
        peers, *ours = rates(works, rounds=5, least_s=0.4).values()
        cells = (f"{1e6 / each:,.0f} µs ({each / peers:.3g} ×)" for each in ours)
        rows.append([f"{side}×{side}", *cells])
    return rows


def main() -> None:
    from threadpoolctl import threadpool_limits

    info = Path("/proc/cpuinfo")
    names = (
        [x.partition(":")[2].strip() for x in info.read_text().splitlines() if "model name" in x]
        if info.exists()
        else []
    )
    print(
        f"{names[0] if names else platform.processor()}, {os.cpu_count()} CPUs. "
        "This takes about five minutes.\n",
        flush=True,
    )
    with threadpool_limits(1):
        rows = throughput_rows() + single_rows()
        share = f"{training_share(1):.0%} on one thread, {training_share(2):.0%} on two"
        rows.append(("Share of PPO's training time in the environment", share))
        print(
            markdown(["measure", "measured"], rows + footprint_rows()),
            end="\n\n",
            flush=True,
        )
        print(markdown(["array", "`STAY`", "`STAY`, K = 10⁶", "`ALIGN`"], scaling_rows()))


if __name__ == "__main__":
    main()
