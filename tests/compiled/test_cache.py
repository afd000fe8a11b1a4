"""What one process changes before compiling takes effect there, and reaches no other."""

import os

import pytest

from rotdoa_gym.compiled.pipeline import NOTICE
from tests.support import python

pytestmark = pytest.mark.slow

RULES = """
import numpy as np
from rotdoa_gym.compiled.jit import jitable, kernel
from rotdoa_gym.sensing import tracker

TABLE = np.array([1.0])
gate_radius = tracker.gate_radius

@jitable
def scale():
    '''The factor.'''
    return TABLE[0]

@kernel
def first(tracks, peaks):
    return scale() * (gate_radius(tracks[0], peaks[0]) - tracker._GATE_MARGIN)

@kernel
def second(tracks, peaks):
    return scale() * (gate_radius(tracks[0], peaks[0]) - tracker._GATE_MARGIN)
"""
SETUP = """
import numpy as np, rules
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.sensing import peak, tracker
from rotdoa_gym.compiled.records import new_records
tracks, peaks = new_records(tracker.Track, 1), new_records(peak.Peak, 1)
tracks["angle_variance"] = 1
def show(kernel):
    print(round(kernel(tracks, peaks)), sum(kernel.stats.cache_hits.values()))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "rules.py").write_text(RULES)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    return lambda code: python("-c", SETUP + code, cwd=tmp_path, env=variables).stdout.splitlines()


@pytest.mark.parametrize(
    "patch",
    ["tracker.GATE_SIGMAS = 8.0", "rules.TABLE[0] = 2", "rules.scale = jitable(lambda: 2.0)"],
)
def test_a_patch_takes_effect_and_stays_in_its_process(run, patch):
    assert run(f"{patch}; show(rules.first)") == ["8 0"]
    assert run("show(rules.first); show(rules.second)") == ["4 0", "4 0"]
    assert run(f"show(rules.first); {patch}; show(rules.second)") == ["4 1", "8 0"]


def test_a_patch_that_was_undone_does_not_leak_through_a_function_already_compiled(run):
    undone = "tracker.GATE_SIGMAS = 8.0; show(rules.first); tracker.GATE_SIGMAS = 4.0"
    assert run(f"{undone}; show(rules.second)") == ["8 0", "8 0"]
    assert run("show(rules.second)") == ["4 0"]


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_truncated_file_is_compiled_and_kept_again(run, tmp_path, kept):
    run("show(rules.first)")
    (path,) = (tmp_path / "cache").rglob("*.kernel")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert run("show(rules.first)") + run("show(rules.first)") == ["4 0", "4 1"]


def test_only_a_change_to_what_a_kernel_holds_compiles_it_again(run, tmp_path):
    assert run("show(rules.first)") == ["4 0"]
    reworded = "# A comment, which moves every line\n" + RULES.replace("The factor", "A factor")
    (tmp_path / "rules.py").write_text(reworded + "\ndef draw(): pass\n")
    assert run("show(rules.first)") == ["4 1"]
    (tmp_path / "rules.py").write_text(RULES.replace("return TABLE[0]", "return 3 * TABLE[0]"))
    assert run("show(rules.first)") == ["12 0"]


@pytest.mark.parametrize(
    "pair", ["Pair(1.0, 2.0)", "np.array([(1, 2)], [(name, float) for name in Pair._fields])[0]"]
)
def test_fields_that_change_places_compile_it_again(run, tmp_path, pair):
    for names, expected in (("a b", "1.0"), ("b, a", "2.0")):
        added = f"import collections\nPair = collections.namedtuple('Pair', '{names}')\n"
        added += f"pair = {pair}\nread = kernel(lambda pair: pair.a)\n"
        (tmp_path / "rules.py").write_text(RULES + added)
        assert run("print(rules.read(rules.pair))") == [expected]


def test_compiling_is_announced_once_and_by_no_warning_and_a_warm_cache_says_nothing(tmp_path):
    code = (
        "import gc, gymnasium as gym, rotdoa_gym\n"
        "from rotdoa_gym.compiled.cache import _compiled_as\n"
        "env = gym.make('RotDOA-v0'); env.reset(); env.step(rotdoa_gym.Action.ESTIMATE)\n"
        "gym.make_vec('RotDOA-v0', 2).reset()\n"
        "print(gc.isenabled(), *{each.__module__.rpartition('.')[2] for each in _compiled_as})"
    )
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    cold, warm = (python("-W", "error", "-c", code, env=variables) for _ in range(2))
    assert (cold.stderr, warm.stderr) == (NOTICE + "\n", "")
    assert {"True", "lags"} <= set(cold.stdout.split())
    assert "pairs" not in cold.stdout.split()
