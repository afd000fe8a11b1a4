"""Signals, and ways to drive the product, that several tests share."""

import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
from gymnasium.vector import AutoresetMode

from agents import load_policy
from agents.commands.comparison import Comparison
from rotdoa_gym import model
from rotdoa_gym.evaluation import statistics
from rotdoa_gym.evaluation.episodes import roll_out, run_episodes
from rotdoa_gym.evaluation.lanes import make_lanes, make_task
from rotdoa_gym.physics.arrays import PlanarArray

P_VALUE = 1e-4
ROOT = Path(__file__).parent.parent
# Four sources in one dwell on 7 × 7: (u_x, u_z), the received SNR in dB, and the stochastic bound.
FOUR_SOURCES = [
    ((-0.1, -0.5), 45, 0.000006),
    ((0.1, 0.2), 0, 0.001034),
    ((-0.4, 0.1), -10, 0.003549),
    ((0.5, -0.3), -15, 0.007287),
]
CLEAR = {"jammer_db": None, "blocked_s": 0, "snr_db": 0}
FLIGHT = {"flight": str(ROOT / "examples/flight.csv"), "station": (47, 8, 500)}


def direction(theta_deg, phi_deg):
    theta, phi = np.radians([theta_deg, phi_deg])
    return np.array([np.sin(theta) * np.cos(phi), np.cos(theta), np.sin(theta) * np.sin(phi)])


def wave(positions, towards):
    """The model's response to plane waves. Two coordinates are x and z, in front of the array."""
    positions, towards = np.asarray(positions, float), np.asarray(towards, float)
    if positions.shape[-1] == 2:
        positions = np.insert(positions, 1, 0, axis=-1)
    if towards.shape[-1] == 2:  # They may lie outside the unit disc, so they are scaled into it.
        towards = np.insert(towards, 1, 0, axis=-1)
        scale = max(np.linalg.norm(towards, axis=-1).max(), 1)
        positions, towards = positions * scale, towards / scale
        towards[..., 1] = np.sqrt((1 - np.sum(towards**2, axis=-1)).clip(0))
    return model.responses(positions, towards[..., None, :])[..., 0, :]


def steering(u_x, u_z, shape=(7, 7), spacing=0.5):
    return wave(PlanarArray(shape, spacing).positions, np.array([u_x, u_z]))


def snapshots_of(response, count, generator):
    noise = generator.normal(size=(len(response), count, 2)) @ [1, 1j] / np.sqrt(2)
    return np.outer(response, np.exp(2j * np.pi * generator.random(count))) + noise


def snapshots_of_sources(responses, count, generator):
    def gaussian(rows):
        return generator.normal(size=(rows, count, 2)) @ [1, 1j] / np.sqrt(2)

    return responses.T @ gaussian(len(responses)) + gaussian(responses.shape[1])


def planes(matrix):
    return np.stack([matrix.real, matrix.imag])


def columns_of(policy, episodes, env_id="RotDOA-v0", **arguments):
    env, env_and_policy = Comparison(env_id, arguments, (), episodes, 0).env_and_policy(
        str(policy), episodes
    )
    return run_episodes(env, env_and_policy, episodes, 0).columns


def figures(columns, env_id="RotDOA-v0"):
    return statistics.figures(make_task(env_id, {}).scoring.metrics, columns)


def intervals(columns, reference=None, env_id="RotDOA-v0"):
    return statistics.intervals(make_task(env_id, {}).scoring.metrics, columns, reference)


def scores(policy, episodes, env_id="RotDOA-v0", **arguments):
    return figures(columns_of(policy, episodes, env_id, **arguments), env_id)


def python(*words, check=True, **options):
    done = subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, text=True, **options
    )
    assert not check or done.returncode == 0, done.stderr
    return done


def write_pattern(path, horizontal, vertical, gain="10 dBd"):
    lines = ["NAME made-up", f"GAIN {gain}"]
    for name, loss_db in (("HORIZONTAL", horizontal), ("VERTICAL", vertical)):
        lines += [f"{name} 360", *(f"{a} {loss_db((a + 180) % 360 - 180):.2f}" for a in range(360))]
    path.write_text("\n".join(lines) + "\n")
    return path


def new_stream(seed=0):
    return np.random.SFC64(seed).state["state"]["state"].copy()


def lower(covariance, size):
    return np.tril(covariance[0] + 1j * covariance[1])[:size, :size]


def plain_root_music(covariance, shape=(7, 7)):
    """The paper's sum over the noise eigenvectors, at half a wavelength."""
    noise = [vector.reshape(shape, order="F") for vector in np.linalg.eigh(covariance)[1].T[:-1]]
    cosines = []
    for cost in (sum(n @ n.conj().T for n in noise), sum(n.T @ n.conj() for n in noise)):
        roots = np.roots([np.trace(cost, lag) for lag in range(len(cost) - 1, -len(cost), -1)])
        cosines.append(np.angle(max(roots[abs(roots) < 1], key=abs)) / np.pi)
    return cosines


def model_sampler(dwell):
    """The model's own snapshots, as a user's sampler."""
    if np.ndim(dwell.snr_db):
        return snapshots_of_sources(dwell.responses, dwell.snapshots, dwell.rng)
    return snapshots_of(dwell.responses[0], dwell.snapshots, dwell.rng)


def rollout(envs, steps=60):
    results = [envs.reset(seed=7)]
    disabled = envs.metadata["autoreset_mode"] is AutoresetMode.DISABLED
    envs.action_space.seed(0)
    for _ in range(steps):
        results.append(envs.step(envs.action_space.sample()))
        ended = results[-1][2] | results[-1][3]
        if disabled and ended.any():
            results.append(envs.reset(options={"reset_mask": ended}))
    return results


def masked(info):
    """Only what the masks say is there."""
    return {
        key: masked(value) if isinstance(value, dict) else list(value[info[f"_{key}"]])
        for key, value in info.items()
        if not key.startswith("_")
    }


def assert_same(ours, theirs):
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_equal((*one[:-1], masked(one[-1])), (*other[:-1], masked(other[-1])))


def response(theta_deg, phi_deg, shape=(7, 7), spacing=0.5):
    return steering(*direction(theta_deg, phi_deg)[::2], shape, spacing)


def four_responses():
    return np.array([10 ** (snr_db / 20) * steering(*u) for u, snr_db, _ in FOUR_SOURCES])


def small_site(links=3):
    """Each link has a wall, the UAV, the ground and an unused row, in that order."""
    angles_deg = [[(40, 20 + n), (0, 20 + n), (0, -22 - n)] for n in range(links)]
    directions = np.array(
        [[*(model.direction(*each) for each in link), np.zeros(3)] for link in angles_deg]
    )
    gains = np.tile(2e-4j * np.array([0.5 + 0.2j, 1, -0.4, 0]), (links, 1))
    return {"position_m": 300 * directions[:, 1], "directions": directions, "gains": gains}


def flown(policy, lanes, **arguments):
    envs = make_lanes("RotDOA-Multi-v0", arguments, lanes)
    return next(roll_out(envs, load_policy(policy, envs), lanes, 0)).steps


def line(start_m, end_m, seconds=20):
    return np.array([0.0, seconds]), np.array([start_m, end_m], float)


def public(value):
    return sorted(name for name in dir(value) if not name.startswith("_"))


def assert_callable_as_released(function, released):
    """The released parameters keep their places. Any new one has a default, and takes no place."""
    now = inspect.signature(function).parameters
    added = {name: each for name, each in now.items() if name not in released}
    placed = [name for name in now if name not in added or now[name].kind != now[name].KEYWORD_ONLY]
    assert placed[: len(released)] == released
    assert all(each.default is not each.empty for each in added.values())
