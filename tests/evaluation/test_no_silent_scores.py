"""A score is right, or comes with the reason why it may not be."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy
from agents.commands.evaluate import main
from baselines.registry import baselines_of
from rotdoa_gym import Action, read_observation
from rotdoa_gym.evaluation import evaluate
from rotdoa_gym.evaluation.lanes import make_task
from tests.support import scores

EPISODES = 12
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("name", "env_id", "arguments"),
    [
        ("adaptive", "RotDOA-v0", {"drift_deg_s": 1}),
        ("adaptive", "RotDOA-v0", {"probes": [(pan, 15) for pan in range(0, 360, 60)]}),
        ("random", "RotDOA-v0", {"probes_per_axis": 2}),
        ("ppo", "RotDOA-Track-v0", {"slew_rate_deg_s": 45, "time_limit_s": 3}),
        ("share", "RotDOA-Elements-v0", {"uavs": 2}),
    ],
)
def test_one_of_our_policies_is_made_for_the_settings_given(name, env_id, arguments):
    figures = evaluate(load_policy(name, gym.make(env_id)), env_id, EPISODES, **arguments)
    assert figures["return_mean"] == scores(name, EPISODES, env_id, **arguments)["return_mean"]


def test_one_that_cannot_be_made_for_them_says_so():
    printed = load_policy("pri-igss-printed", gym.make("RotDOA-v0", search="polar"))
    with pytest.warns(UserWarning, match="plays as it was made.*polar"):
        evaluate(printed, episodes=2)
    with pytest.raises(ValueError, match="does not fit"):
        evaluate(load_policy("ppo", gym.make("RotDOA-v0")), episodes=2, probes_per_axis=2)


def planned(step, observation):
    seen = read_observation(observation)
    if step < 10:
        return Action.PROBE + (step if step < 9 else np.argmax(seen["probe_power"]))
    return {10: Action.ALIGN, 11: Action.ESTIMATE}.get(step, Action.STOP)


class Counting:
    steps = 0

    def reset(self):
        self.steps = 0

    def next_action(self, observation):
        self.steps += 1
        return planned(self.steps - 1, observation)


class Called(Counting):
    __call__ = Counting.next_action


class PredictsOne(Counting):
    def predict(self, observation):
        action = self.next_action(observation)
        assert observation.ndim == 1
        return action


class PredictsMany(Counting):
    def predict(self, observations, state=None, episode_start=None, deterministic=True):
        self.steps += 1
        return np.array([planned(self.steps - 1, each) for each in observations]), None


def closure(clears_itself=True):
    counter = Counting()

    def act(observation):
        if (action := counter.next_action(observation)) == Action.STOP and clears_itself:
            counter.reset()
        return action

    return act


@pytest.mark.parametrize("make", [Called, PredictsOne, PredictsMany, closure])
def test_a_policy_with_a_state_gets_a_plain_loops_return(make):
    env, total = gym.make("RotDOA-v0"), 0
    for seed in range(EPISODES):
        observation, policy, is_over = env.reset(seed=seed)[0], Called(), False
        while not is_over:
            observation, reward, is_over, *_ = env.step(policy(observation))
            total += reward
    assert evaluate(make(), episodes=EPISODES)["return_mean"] == pytest.approx(total / EPISODES)
    assert total > 5 * EPISODES


def test_a_state_that_outlasts_an_episode_gets_a_warning_and_draws_or_a_log_none():
    with pytest.warns(UserWarning, match=r"give it a method reset\(\)"):
        evaluate(closure(clears_itself=False), episodes=EPISODES)
    generator = np.random.default_rng(0)
    evaluate(lambda observation: generator.integers(9), episodes=EPISODES)

    class Logging(list):
        def predict(self, observations):
            self.append(len(observations))
            return np.full(len(observations), Action.STOP)

    evaluate(log := Logging(), episodes=EPISODES)
    assert log == [EPISODES]


def compared(folder, env_id, policies, arguments, episodes=100):
    words = ["--env", env_id, "--policy", *policies, "--episodes", str(episodes), "--jobs", "1"]
    words += ["--set", *arguments] * bool(arguments)
    assert main([*words, "--json", str(folder / "out.json")]) == 0
    return json.loads(Path(folder, "out.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("env_id", "arguments", "better"),
    [
        ("RotDOA-Uncalibrated-v0", "drift_deg_s=0.001", "two-face"),
        ("RotDOA-Moving-v0", "drift_deg_s=20 slew_rate_deg_s=30", "adaptive"),
        ("RotDOA-v0", "reward=throughput theta_deg=5,25 snr_db=20 slew_rate_deg_s=20", "adaptive"),
        ("RotDOA-v0", "", None),
    ],
)
def test_an_oracle_that_is_beaten_is_left_out_with_the_reason(env_id, arguments, better, tmp_path):
    record = compared(tmp_path, env_id, ["pri-igss"], arguments.split(), 300)
    assert ("reference" in record) == (better is None)
    assert better is None or f"{better} beats its return" in record["no_reference"]


def test_a_bound_is_shown_only_where_it_is_one():
    arguments = {"snr_db": -5, "drift_deg_s": 0.001}
    assert scores("rr-root-music", 100, "RotDOA-Moving-v0", **arguments)["crlb_deg"] is None
    own = scores("rr-root-music", 100, **arguments)
    assert own["crlb_deg"] == pytest.approx(own["angle_rmse_deg"], rel=3.5 / np.sqrt(200))

    def turns_after_it_estimates(observation):
        seen = read_observation(observation)
        if seen["has_estimate"]:
            return Action.STOP
        return Action.ALIGN if seen["dwells"] == 30 else Action.STAY

    assert evaluate(turns_after_it_estimates, episodes=100, theta_deg=0)["crlb_deg"] is None


@pytest.mark.parametrize(
    ("env_id", "arguments", "words"),
    [
        ("RotDOA-v0", {"reward": "throughput", "time_cost_per_s": 0.3333}, "reward is throughput"),
        ("RotDOA-v0", {"time_limit_s": 3}, "time_limit_s is 3"),
        ("RotDOA-Weak-v0", {"snr_db": 42}, "snr_db is 42"),
        ("RotDOA-City-v0", {"estimator": "root-music"}, "estimator is MUSIC, against wave-fit"),
    ],
)
def test_the_agent_warns_of_what_it_was_not_trained_for(env_id, arguments, words):
    with pytest.warns(UserWarning, match=words):
        load_policy("ppo", gym.make(env_id, **arguments))
    load_policy("ppo", gym.make(env_id, reward="spectrum", time_limit_s=60))


COMMON = {
    "array_shape": ["4,4", "16,2"],
    "element": ["3gpp"],
    "directivity": [1.2, 8],
    "snapshots": [32, 900],
    "slew_rate_deg_s": [20, 340],
    "slew_accel_deg_s2": [90],
    "phase_error_deg": [5, 45],
    "pointing_error_deg": [1],
    "ground_reflection": [0.9],
    "snr_db": [-32, -5, 42],
}
OF_A_FIX = {
    "theta_deg": [0, "5,25"],
    "drift_deg_s": [0.001, 20],
    "reward": ["spectrum", "throughput"],
    "root_music_s": [1],
    "time_cost_per_s": [0, 3],
    "time_limit_s": [1, 3],
    "estimator": ["root-music"],
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name", ["", "Weak-", "Uncalibrated-", "City-", "Moving-", "Track-", "Multi-"]
)
def test_under_random_settings_no_figure_misleads_in_silence(name, tmp_path):
    env_id, generator = f"RotDOA-{name}v0", np.random.default_rng(len(name))
    task, is_fix = make_task(env_id, {}), name not in ("Track-", "Multi-")
    choices, tried = COMMON | OF_A_FIX if is_fix else COMMON, 0
    while tried < (8 if is_fix else 2):
        names = generator.choice(list(choices), 2, replace=False)
        words = [f"{each}={generator.choice(choices[each])}" for each in names]
        if name == "City-" and {"theta_deg", "drift_deg_s"} & set(names):
            continue
        if name == "Multi-" and ("array_shape" in names or "snapshots=32" in words):
            continue  # Its receiver refuses those.
        policies, tried = [baselines_of(task).strongest, "ppo"], tried + 1
        words += ["time_limit_s=4"] * (not is_fix)
        record = compared(tmp_path, env_id, policies, words, 64 if is_fix else 8)
        by_hand, agent = record["results"]
        for result in (by_hand, agent):
            if "reference" in record:
                assert result["ci95"]["return_mean"][0] <= record["reference"]["return_mean"], words
            if result.get("crlb_deg"):
                assert result["angle_rmse_deg"] > 0.4 * result["crlb_deg"], words
        if agent["ci95"]["return_mean"][1] < by_hand["ci95"]["return_mean"][0] - 0.5:
            assert record["warnings"], words
