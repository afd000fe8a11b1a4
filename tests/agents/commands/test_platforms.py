"""The commands on other people's consoles, disks and file names."""

import errno
import io
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from agents.commands import bearings, evaluate, station, train

FEW = ["--policy", "pri", "--episodes", "4"]


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_an_encoding_that_lacks_our_signs_still_gets_the_output(encoding, monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", output)
    assert evaluate.main([*FEW, "--all-figures"]) == 0
    assert "theta RMSE" in output.buffer.getvalue().decode(encoding)
    for command in (bearings, evaluate, station, train):
        with pytest.raises(SystemExit, match="0"):
            command.main(["--help"])


def failing_replace(monkeypatch, name, number):
    replace = os.replace

    def fail(source, target):
        if Path(target).name == name:
            raise OSError(number, os.strerror(number))
        replace(source, target)

    monkeypatch.setattr(os, "replace", fail)


def test_a_full_disk_names_the_file_and_the_table_is_not_lost(monkeypatch, capsys):
    failing_replace(monkeypatch, "results.json", errno.ENOSPC)
    assert evaluate.main([*FEW, "--out", "out"]) == 2
    printed = capsys.readouterr()
    assert f"Cannot write {Path('out/results.json')}: No space left" in printed.err
    assert "| pri " in printed.out


def test_training_goes_on_while_its_curve_is_open_elsewhere(monkeypatch, capsys):
    failing_replace(monkeypatch, "curve.csv", errno.EACCES)
    assert (
        train.main(
            ["--steps", "64", "--hyper", "n_envs=4", "n_steps=16", "batch_size=64", "--out", "run"]
        )
        == 0
    )
    assert "curve.csv: Permission denied. Training goes on" in capsys.readouterr().err
    assert Path("run/last.npz").is_file()


@pytest.mark.skipif(sys.platform != "linux", reason="Others refuse such a name.")
def test_a_files_name_in_latin_1():
    name = os.fsdecode(b"caf\xe9")
    np.save(name, np.random.default_rng(0).normal(size=(4, 4096, 2)) @ [1, 1j] + np.arange(4096))
    assert bearings.main([f"{name}.npy", "--array-shape", "2,2", "--out", name]) == 0
    Path(f"{name}.py").write_text("def stop(observation):\n    return 8\n")
    assert evaluate.main(["--policy", f"{name}.py:stop", "--episodes", "4", "--out", name]) == 0
    (result,) = json.loads(Path(name, "results.json").read_text("utf-8"))["results"]
    assert result["policy"] == f"{name}.py:stop"


@pytest.mark.parametrize("values", ["1:1e999999:1e-999999", "1e999999,2", "0:1e300:1e-300"])
def test_a_sweep_past_any_number_gets_one_short_line(values, capsys):
    assert evaluate.main([*FEW, "--sweep", f"snr_db={values}"]) == 2
    assert len(capsys.readouterr().err) < 150
