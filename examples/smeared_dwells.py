"""Turning during a dwell, on RotDOA-Multi-v0: python examples/smeared_dwells.py

The array listens while it turns. A receiver can undo that turn in each snapshot's phases for one
direction only, its focus. Every other source is smeared, which the model leaves out.

Or: python evaluate.py --env RotDOA-Multi-v0 --set sampler=examples.smeared_dwells:on_boresight
"""

import gymnasium as gym
import numpy as np

from baselines import make_policy
from rotdoa_gym.evaluation import evaluate

PARTS = 16  # Of a dwell, each taken at one pose


def to_local(alpha, beta, directions):
    """Directions (n, 3) in the frame of an array at each of these poses: [pose, n, axis]."""
    east, north, up = directions.T
    alpha, beta = np.c_[alpha], np.c_[beta]
    ahead = np.cos(alpha) * north - np.sin(alpha) * east
    x = np.cos(alpha) * east + np.sin(alpha) * north
    y = np.cos(beta) * ahead + np.sin(beta) * up
    return np.stack([x, y, np.cos(beta) * up - np.sin(beta) * ahead], axis=-1)


class SmearedDwells:
    """A sampler whose focus is "boresight", or the "jammer" while that is in front.

    It is given the jammer's true direction, so it is the best that such a receiver could do.
    With a focus of None, no source is smeared, as in the model.
    """

    def __init__(self, focus):
        self.focus = focus
        self.last_poses = {}  # By each episode's own generator, which tells the lanes apart

    def __call__(self, dwell):
        def gaussian(rows):  # Complex, of power 1
            return dwell.rng.normal(size=(rows, 2 * dwell.snapshots)).view(complex) / np.sqrt(2)

        responses = self.responses_by_part(dwell)
        symbols = np.array_split(gaussian(responses.shape[1]), PARTS, axis=1)
        signals = [part.T @ each for part, each in zip(responses, symbols, strict=True)]
        return np.hstack(signals) + gaussian(responses.shape[2])

    def responses_by_part(self, dwell):
        """The responses once the turn is undone for the focus, as [part, source, element]."""
        end = np.radians([dwell.alpha_deg, dwell.beta_deg])
        start = self.last_poses[id(dwell.rng)] if dwell.elapsed_s else end
        self.last_poses[id(dwell.rng)] = end
        turn = (end - start + np.pi) % (2 * np.pi) - np.pi if self.focus else np.zeros(2)
        # A receiver would go by the pose at the turn's middle, so the smear is centred.
        poses = end + np.outer((np.arange(PARTS) + 0.5) / PARTS - 0.5, turn)

        focus = to_local(*end, np.eye(3))[0, :, 1]  # The boresight
        jammer = dwell.direction[-1]
        if self.focus == "jammer" and jammer @ focus > 0 and dwell.responses[-1].any():
            focus = jammer
        directions = np.vstack([dwell.direction, focus])
        moved = to_local(*poses.T, directions) - to_local(*end, directions)
        smear = (moved[:, :-1] - moved[:, -1:])[..., ::2]  # In u_x and u_z
        return dwell.responses * np.exp(2j * np.pi * smear @ dwell.array.positions.T)


unsmeared, on_jammer, on_boresight = map(SmearedDwells, (None, "jammer", "boresight"))

if __name__ == "__main__":
    policy = make_policy("spin", gym.make("RotDOA-Multi-v0"))
    for sampler in (unsmeared, on_jammer, on_boresight):
        scores = evaluate(policy, "RotDOA-Multi-v0", episodes=8, time_limit_s=10, sampler=sampler)
        print(f"spin, with the focus on {sampler.focus}: return {scores['return_mean']:.1f}")
