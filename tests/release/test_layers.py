"""The shape of the package: which way imports point, and what importing costs and needs."""

import ast
import graphlib
import os
import re
import shutil

import pytest

from tests.support import ROOT, python

LAYERS = (
    "rotdoa_gym.compiled",
    "rotdoa_gym.physics",
    "rotdoa_gym.readers",
    "rotdoa_gym.sensing",
    "rotdoa_gym.envs",
    "rotdoa_gym.batch",
    "rotdoa_gym.model",
    "rotdoa_gym.suite",
    "rotdoa_gym.tasks",
    "rotdoa_gym.recordings",
    "rotdoa_gym.evaluation",
    "rotdoa_gym.station",
    "baselines",
    "agents",
)
FOUNDATION = (
    "rotdoa_gym.aliases",
    "rotdoa_gym.errors",
    "rotdoa_gym.checks",
    "rotdoa_gym.extras",
    "rotdoa_gym.files",
)
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("rotdoa_gym", "baselines", "agents")
    for path in (ROOT / package).rglob("*.py")
}


def layer_of(module):
    if module == "rotdoa_gym":  # The public names, which reach as far as the recordings
        return LAYERS.index("rotdoa_gym.recordings")
    return next((index for index, layer in enumerate(LAYERS) if module.startswith(layer)), -1)


def imports_of(path):
    """Every module that a file imports, inside functions and for types too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in FILES else node.module


def import_graph(files):
    return {module: set(imports_of(path)) for module, path in files.items()}


def test_imports_point_only_up_the_layers():
    assert {layer_of(module) for module in FILES} == {-1, *range(len(LAYERS))}
    for module, imports in import_graph(FILES).items():
        assert layer_of(module) >= 0 or module in FOUNDATION, f"{module} is in no layer"
        for imported in imports:
            assert layer_of(imported) <= layer_of(module), f"{module} imports {imported}"
            heavy = imported.split(".")[0] in ("torch", "stable_baselines3")
            assert not heavy or module.startswith(("agents", "rotdoa_gym.envs.unwrapping"))


def test_no_files_import_each_other(tmp_path):
    graphlib.TopologicalSorter(import_graph(FILES)).prepare()
    (tmp_path / "late.py").write_text("def f():\n    from agents.loading import load_policy")
    spoiled = import_graph(FILES | {"agents.checkpoint": tmp_path / "late.py"})
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(spoiled).prepare()


def test_shared_code_imports_no_task():
    folders = [path.name for path in (ROOT / "rotdoa_gym/tasks").glob("[a-z]*/")]
    own = tuple(f"{top}.{name}" for top in ("rotdoa_gym.tasks", "baselines") for name in folders)
    assert len(own) >= 4
    for module, imports in import_graph(FILES).items():
        if module not in ("rotdoa_gym", "rotdoa_gym.tasks") and not module.startswith(
            (*own, "baselines.paper", "baselines.suite")
        ):
            assert not [each for each in imports if each.startswith(own)], module


def test_no_environment_reaches_the_tools_for_recordings():
    graph = import_graph(FILES)
    reached = {
        module for module in FILES if module.startswith(("rotdoa_gym.envs", "rotdoa_gym.tasks"))
    }
    assert {"rotdoa_gym.envs.core", "rotdoa_gym.tasks.fix.task"} <= reached
    while more := {each for module in reached & set(FILES) for each in graph[module]} - reached:
        reached |= more
    assert [each for each in reached if each.startswith("rotdoa_gym.recordings")] == []


def test_no_receivers_file_in_tasks_or_sensing_imports_a_file_of_the_world():
    """`envs.lane` declares both sides, and is not followed. mypy checks what a rule reads there."""
    world_side = ("world", "flight", "multipath", "dwell", "outcome", "simulator", "score", "link")
    roots = (".actions", ".receiver", ".observation")
    graph, own = import_graph(FILES), ("rotdoa_gym.tasks.", "rotdoa_gym.sensing.")
    waiting = [module for module in FILES if module.startswith(own) and module.endswith(roots)]
    assert len(waiting) > 10
    while waiting:
        module = waiting.pop()
        assert not [each for each in graph[module] if each.endswith(world_side)], module
        waiting += [each for each in graph[module] if each.startswith(own)]


@pytest.mark.slow
def test_mypy_catches_a_misspelt_field_and_a_receiver_that_reads_the_true_faults(tmp_path):
    (tmp_path / "rule.py").write_text(
        "from rotdoa_gym.tasks.fix.state import FixLane\n"
        "def rule(lane: FixLane) -> float:\n"
        "    lane.receiver.peak.significanse = lane.receiver.peak.variance\n"
        "    return float(lane.rig.faults.phase_error + lane.rig.assumed.phase_error)\n"
    )
    printed = python("-m", "mypy", tmp_path / "rule.py", check=False, cwd=ROOT).stdout
    assert '"Peak" has no attribute "significanse"' in printed
    assert '"Rig" has no attribute "faults"' in printed
    assert "Found 2 errors" in printed


def test_an_id_with_its_module_needs_no_import_and_nothing_heavy_is_loaded():
    code = (
        "import sys, gymnasium as gym; env = gym.make('rotdoa_gym:RotDOA-v0')\n"
        "env.reset(); env.step(7)\n"
        "import agents; agents.load_policy('ppo', env)\n"
        "print({'torch', 'matplotlib'} & set(sys.modules))"
    )
    assert python("-c", code).stdout.strip() == "set()"


@pytest.mark.slow
def test_with_nowhere_to_cache_it_compiles_to_the_same_bits_and_leaves_the_install_alone(tmp_path):
    shutil.copytree(
        ROOT / "rotdoa_gym", tmp_path / "rotdoa_gym", ignore=shutil.ignore_patterns("__pycache__")
    )
    (tmp_path / "a-file").touch()
    before = set(tmp_path.rglob("*"))
    code = (
        "import gymnasium as gym, rotdoa_gym\n"
        "envs = gym.make_vec('RotDOA-v0', 64); envs.reset(seed=0)\n"
        "print(rotdoa_gym.__file__, envs.step([7] * 64)[4]['estimate'].tolist(), sep='\\n')"
    )
    nowhere = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "a-file")}
    path, fresh = python("-B", "-c", code, cwd=tmp_path, env=nowhere).stdout.splitlines()
    assert path == str(tmp_path / "rotdoa_gym/__init__.py")
    assert set(tmp_path.rglob("*")) == before
    assert fresh == python("-c", code).stdout.splitlines()[1]


def test_bad_input_is_never_raised_as_an_error_that_a_command_would_take_for_a_bug():
    plain = re.compile(r"\b(Value|Type)Error\(")
    assert [module for module, path in FILES.items() if plain.search(path.read_text("utf-8"))] == []
