"""The shape of the package: which way imports point, and what importing costs and needs."""

import ast
import os
import shutil

import pytest

from tests.support import ROOT, python

LAYERS = (
    "rotdoa_gym.physics",
    "rotdoa_gym.sensing",
    "rotdoa_gym.envs",
    "rotdoa_gym.evaluation",
    "baselines",
    "agents",
)
FOUNDATION = ("rotdoa_gym.checks", "rotdoa_gym.compiling", "rotdoa_gym.extras", "rotdoa_gym.files")


def layer_of(module):
    if module == "rotdoa_gym":  # The public names, which reach as far as the environments
        return LAYERS.index("rotdoa_gym.envs")
    return next((index for index, layer in enumerate(LAYERS) if module.startswith(layer)), -1)


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            if node.module == "rotdoa_gym":
                yield from (
                    m if (m := f"rotdoa_gym.{a.name}") in FOUNDATION + LAYERS else "rotdoa_gym"
                    for a in node.names
                )
            else:
                yield node.module


@pytest.mark.parametrize("package", ["rotdoa_gym", "baselines", "agents"])
def test_imports_point_only_up_the_layers(package):
    paths = list((ROOT / package).rglob("*.py"))
    assert len(paths) > 10
    for path in paths:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        assert layer_of(module) >= 0 or module in FOUNDATION, f"{module} is in no layer"
        for imported in imports_of(path):
            assert layer_of(imported) <= layer_of(module), f"{module} imports {imported}"
            assert package == "agents" or imported.split(".")[0] not in (
                "torch",
                "stable_baselines3",
            )


def test_an_id_with_its_module_needs_no_import_and_nothing_heavy_is_loaded():
    code = (
        "import sys, gymnasium as gym; env = gym.make('rotdoa_gym:RotDOA-v0')\n"
        "env.reset(); env.step(7)\n"
        "import agents; agents.load_policy('ppo', env)\n"
        "print({'torch', 'matplotlib'} & set(sys.modules))"
    )
    assert python("-c", code).stdout.strip() == "set()"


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
