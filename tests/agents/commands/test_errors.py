"""How the commands fail, and how the library's messages become theirs."""

import gymnasium as gym
import numpy as np
import pytest

from agents.commands import bearings, evaluate
from agents.commands.common import with_flags
from rotdoa_gym import find_bearings
from rotdoa_gym.tasks.fix import metrics


@pytest.mark.parametrize(
    ("bug", "kind"), [(lambda *_: np.ones(2) + np.ones(3), ValueError), (lambda: 0, TypeError)]
)
def test_a_bug_of_ours_keeps_its_traceback(bug, kind, monkeypatch):
    monkeypatch.setattr(metrics, "theta_error_deg", bug)
    with pytest.raises(kind):
        evaluate.main(["--policy", "pri", "--episodes", "2"])


@pytest.mark.parametrize(
    ("arguments", "kind"), [({"snr_db": 99}, ValueError), ({"snr": 5}, TypeError)]
)
def test_a_mistake_is_one_line_in_a_command_and_the_usual_type_in_a_program(
    arguments, kind, capsys
):
    with pytest.raises(kind):
        gym.make("RotDOA-v0", **arguments)
    assert evaluate.main(["--set", *(f"{name}={value}" for name, value in arguments.items())]) == 2
    assert capsys.readouterr().err.count("\n") == 1


def test_the_function_names_its_arguments_and_the_command_its_flags(tmp_path, capsys):
    path = tmp_path / "time_s.npy"
    np.save(path, np.ones((4, 9000), complex))
    with pytest.raises(ValueError, match="`band_hz` and `time_s` need `sample_rate_hz`"):
        find_bearings(path, (2, 2), band_hz=(0, 1))
    words = [str(path), "--array-shape", "2,2", "--band", "0", "1"]
    assert bearings.main(words) == bearings.main([*words, "--sample-rate", "0"]) == 2
    first, second = capsys.readouterr().err.splitlines()
    assert first.endswith("time_s.npy does not say its rate. --band and --time need --sample-rate.")
    assert second.startswith("error: --sample-rate must be from")


def test_a_name_that_is_no_flag_stays_as_it_is():
    assert with_flags("Give `seed` or `real=True`.", {"real": "--real"}) == "Give `seed` or --real."
