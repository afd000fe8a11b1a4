"""A task of your own, to copy: pan and tilt an array to find a UAV, and stop when that is enough.

python examples/own_task.py
python evaluate.py --env examples/own_task.py:OwnFix-v0
python train.py --env examples/own_task.py:OwnFix-v0 --algo sac --out runs/own
"""

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure

import rotdoa_gym
from rotdoa_gym import model

POSITIONS = 0.5 * np.array([(x, 0, z) for z in range(4) for x in range(4)])  # Facing north
TURN_DEG, SNAPSHOTS, STEP_COST = 90.0, 64, 0.1
NOISE_PEAK = 1.7  # Noise alone seldom gives the spectrum a higher one.
GRID = np.array([(across, up) for across in range(-4, 5) for up in range(-4, 5)]) / 4


def find_peak(covariances):
    """The spectrum's highest point, as an azimuth and an elevation from the array's normal."""
    lanes, peak_deg = np.arange(len(covariances)), np.zeros((len(covariances), 2))
    for span_deg in (80, 16, 3.2, 0.64):  # Each grid is finer, and lies round the last one's peak.
        angles_deg = peak_deg[:, None] + span_deg * GRID
        candidates = model.responses(POSITIONS, model.direction(*angles_deg.transpose(2, 0, 1)))
        powers = model.spectrum(covariances, candidates)
        peak_deg = angles_deg[lanes, powers.argmax(axis=1)]
    return peak_deg, powers.max(axis=1)


def face_the_peak(observations):
    """Pan until something is heard, then face it. Stop once a dwell adds little."""
    azimuth, elevation, _, strength, total = observations.T
    is_heard = strength > 0
    pan, tilt = np.where(is_heard, -azimuth, 1), np.where(is_heard, elevation, 0)
    return np.column_stack([pan, tilt, np.where(is_heard & (total - strength > 0.3), 1, -1)])


class OwnFix(rotdoa_gym.BatchTask):
    max_steps = 30
    policies = {"face-the-peak": face_the_peak}  # noqa: RUF012
    headlines = ("error_deg_last",)

    def __init__(self, snr_db=-5.0):
        self.amplitude = 10 ** (snr_db / 20)
        self.action_space = gym.spaces.Box(-1, 1, (3,), np.float32)  # Pan, tilt, and stop if over 0
        self.observation_space = gym.spaces.Box(-10, 10, (5,), np.float32)

    def start(self, rng):
        lanes = len(rng)
        return {
            "uav": model.direction(rng.uniform(0, 360), rng.uniform(5, 70)),  # The truth
            "error_deg": np.full(lanes, 90.0),
            "pose_deg": np.tile([0.0, 30.0], (lanes, 1)),  # From here on, what the receiver knows
            "peak_deg": np.zeros((lanes, 2)),
            "weight": np.zeros(lanes),
            "sum": np.zeros((lanes, 3)),  # Of the peaks' directions, each times its weight
        }

    def step(self, state, actions, rng):
        # Turn, and take a dwell.
        pose_deg = state["pose_deg"] + TURN_DEG * actions[:, :2]
        pose_deg[:, 1] = pose_deg[:, 1].clip(0, 90)
        rotation = model.rotation(pose_deg[:, 0], pose_deg[:, 1])
        positions, boresights = POSITIONS @ rotation.swapaxes(1, 2), rotation[:, None, :, 1]
        responses = self.amplitude * model.responses(positions, state["uav"][:, None], boresights)
        peak_deg, power = find_peak(model.covariance(responses, SNAPSHOTS, rng))

        # The estimate is the mean of the peaks so far, weighted by their power.
        weight = np.maximum(power - NOISE_PEAK, 0)
        peak = np.einsum("nij,nj->ni", rotation, model.direction(*peak_deg.T))
        state["sum"] += weight[:, None] * peak
        state.update(pose_deg=pose_deg, peak_deg=peak_deg * (weight[:, None] > 0), weight=weight)

        # The reward is the accuracy gained, in nats, less the cost of the step.
        length = np.linalg.norm(state["sum"], axis=1) + 1e-300
        cosine = np.sum(state["sum"] * state["uav"], axis=1) / length
        error_deg = np.degrees(np.arccos(cosine.clip(-1, 1))).clip(0.01, 90)
        rewards = np.log(state["error_deg"] / error_deg) - STEP_COST
        state["error_deg"] = error_deg
        return rewards, actions[:, 2] > 0, {"error_deg": error_deg}

    def observe(self, state):
        weights = np.column_stack([state["weight"], np.linalg.norm(state["sum"], axis=1)])
        tilt = state["pose_deg"][:, 1] / 90
        return np.column_stack([state["peak_deg"] / TURN_DEG, tilt, np.log1p(weights) / 4])


rotdoa_gym.register_task("OwnFix-v0", OwnFix)

if __name__ == "__main__":
    env, figure = gym.make("OwnFix-v0"), Figure(layout="constrained")
    axes = figure.subplots(subplot_kw={"xlabel": "step", "ylabel": "error (°)", "yscale": "log"})
    for seed in range(6):
        observation, errors_deg, is_over = env.reset(seed=seed)[0], [90.0], False
        while not is_over:
            action = face_the_peak(observation[None])[0]
            observation, _, terminated, truncated, info = env.step(action)
            errors_deg.append(info["error_deg"])
            is_over = terminated or truncated
        axes.plot(errors_deg, marker="o")
        print(f"Seed {seed}: {errors_deg[-1]:.2f}° off after {len(errors_deg) - 1} steps")
    axes.set_title("Six episodes under face-the-peak")
    figure.savefig("own_task.png")
