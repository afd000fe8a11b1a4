import json
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy
from agents.checkpoint import Checkpoint, load_checkpoint
from agents.locating import SHIPPED
from rotdoa_gym.evaluation.lanes import env_ids

GOOD = SHIPPED / "RotDOA-v0.npz"


@pytest.mark.parametrize("env_id", env_ids())
def test_each_id_ships_a_small_agent_with_its_command(env_id):
    path = SHIPPED / f"{env_id}.npz"
    assert path.stat().st_size < 1e6
    assert (
        load_checkpoint(path).description["command"].startswith(f"python train.py --env {env_id} ")
    )


@pytest.mark.parametrize(
    "spoil", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b[:9000] + b"x" * 99 + b[9099:]]
)
def test_a_damaged_checkpoint_says_so(tmp_path, spoil):
    (tmp_path / "a.npz").write_bytes(spoil(GOOD.read_bytes()))
    with pytest.raises(ValueError, match=r"a\.npz is truncated, damaged.*Copy it again"):
        load_policy(tmp_path / "a.npz", gym.make("RotDOA-v0"))


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    np.savez(tmp_path / "a.npz", description=json.dumps({"format": 5}))
    with pytest.raises(ValueError, match=r"format 5, newer.*Upgrade"):
        load_checkpoint(tmp_path / "a.npz")


def test_other_spaces_are_named():
    with pytest.raises(
        ValueError, match=r"70 observations and 18 discrete.*98 observations and 25 discrete"
    ):
        load_policy("ppo", gym.make("RotDOA-v0", probes_per_axis=4))


def test_loading_runs_no_code(tmp_path):
    marker = tmp_path / "ran"

    class Touching:
        def __reduce__(self):
            return Path.touch, (marker,)

    np.savez(tmp_path / "a.npz", description=np.array(Touching(), object))
    (tmp_path / "b.npz").write_bytes(pickle.dumps(Touching()))
    for name in ("a.npz", "b.npz"):
        with pytest.raises(ValueError, match="not a RotDOA checkpoint"):
            load_checkpoint(tmp_path / name)
    assert not marker.exists()


def test_an_interrupted_save_leaves_the_old_checkpoint(tmp_path, monkeypatch):
    def interrupted(file, **arrays):
        file.write(b"half")
        raise KeyboardInterrupt

    (tmp_path / "a.npz").write_bytes(GOOD.read_bytes())
    monkeypatch.setattr(np, "savez_compressed", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Checkpoint({}, {}).save(tmp_path / "a.npz")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [GOOD.read_bytes()]
