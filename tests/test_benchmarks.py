"""The benchmarks keep up with the code that they measure. mypy checks their calls."""

from importlib import import_module

import pytest

from tests.support import ROOT


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("benchmarks/[a-z]*.py")))
def test_a_benchmark_imports(name):
    module = import_module(f"benchmarks.{name}")
    assert hasattr(module, "main") == ("python -m" in module.__doc__)
