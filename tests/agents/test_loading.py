"""Users' own policies, through the command."""

import json
import sys

import gymnasium as gym
import pytest
import torch

from agents import load_policy
from agents.commands.evaluate import main

STAYS = """
import numpy as np
from rotdoa_gym import read_observation
{first}
def choose(observation):
    return np.where(read_observation(observation)["dwells"] > STAYS, 8, 0)
class P:
    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return choose(observation), None
"""


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())


def write(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)


def stays(line):
    """How many times each policy stayed before it stopped."""
    assert main([*line.split(), "--episodes", "2", "--json", "out.json"]) == 0
    with open("out.json", encoding="utf-8") as file:
        return [round(each["time_s_mean"] / 0.0512) - 1 for each in json.load(file)["results"]]


def test_files_of_one_name_are_each_their_own_and_so_are_their_neighbours(tmp_path):
    policy = STAYS.format(first="from net import STAYS")
    write(
        tmp_path,
        {
            "a/policy.py": policy,
            "b/policy.py": policy,
            "a/net.py": "STAYS = 1",
            "b/net.py": "STAYS = 2",
        },
    )
    assert stays("--policy a/policy.py:P b/policy.py:P") == [1, 2]


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("agents.py", "agents:P"),
        ("agents.py", "agents.py:P"),
        ("agents/mine.py", "agents.mine:P"),
        ("baselines.py", "baselines:P"),
        ("random.py", "random.py:P"),
        ("v1.2-final.py", "v1.2-final.py:P"),
    ],
)
def test_a_file_may_have_any_name(tmp_path, file, name):
    write(tmp_path, {file: STAYS.format(first="STAYS = 3")})
    assert stays(f"--policy {name} pri")[0] == 3
    assert sys.modules["agents"].load_policy is load_policy


def test_a_users_file_imports_the_users_own_agents_in_workers_too(tmp_path):
    write(
        tmp_path,
        {"mine.py": STAYS.format(first="from agents import STAYS"), "agents.py": "STAYS = 4"},
    )
    assert stays("--policy mine:P --sweep snr_db=0,1 --jobs 2") == [4, 4]


def test_a_sweep_scores_changed_weights_anew(tmp_path):
    write(tmp_path, {"mine.py": STAYS.format(first="STAYS = int(open('weights.txt').read())")})
    for weight in (1, 2):
        (tmp_path / "weights.txt").write_text(str(weight))
        assert stays("--policy mine:P --sweep snr_db=0,1 --jobs 1") == [weight] * 2


@pytest.mark.parametrize(
    "code",
    [
        "class Q:\n    def predict(self, observation): return choose(observation)",
        "class Q:\n    def predict(self, observation, **more): return list(choose(observation))",
        "def Q(observation): return 8 if observation[5] > 0.13 else 0",
        "def Q(x): return int(choose(x))",
        "def Q(obs): return np.where(obs[:, 5] > 0.13, 8, 0)",
        "def Q(settings): return choose",
        "def Q(s): return P()",
        "import torch\nclass Net(torch.nn.Module):\n"
        "    def forward(self, x): return torch.as_tensor(choose(x))\nQ = Net()",
    ],
)
def test_plainer_policies_are_accepted(tmp_path, code):
    write(tmp_path, {"mine.py": STAYS.format(first="STAYS = 2") + code})
    assert stays("--policy mine:Q") == [2]


@pytest.mark.parametrize("name", ["net.pt", "net.bin"])
def test_a_torch_file_is_named_as_such(name):
    torch.save(torch.nn.Linear(70, 18).state_dict(), name)
    with pytest.raises(ValueError, match=r"is a PyTorch file.*file\.py:function"):
        load_policy(name, gym.make("RotDOA-v0"))


def test_a_lone_parameter_named_task_still_gets_the_settings_that_it_reads(tmp_path):
    source = "def make(task):\n    stop = task.probes_per_axis + 5\n    return lambda _: stop\n"
    (tmp_path / "old.py").write_text(source)
    env = gym.make("RotDOA-v0")
    assert load_policy(f"{tmp_path}/old.py:make", env).predict(env.reset(seed=0)[0])[0] == 8
