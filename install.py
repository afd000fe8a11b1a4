"""Make .venv and install RotDOA in it: python install.py [EXTRA]

It takes the versions in constraints.txt, which are those that we test. Where one of them has no
wheel for this system, it takes the ranges in pyproject.toml. The Makefile calls it too.
"""

from __future__ import annotations  # So that an old Python gets as far as its message

import os
import platform
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTHON = ROOT / ".venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# Building any of these from source takes compilers, and fails deep inside pip.
WHEELS_ONLY = "--only-binary=numba,llvmlite,numpy,scipy,matplotlib,pillow,torch"


def pip_installs(*words: str, is_quiet: bool = False) -> bool:
    command = [str(PYTHON), "-m", "pip", "install", WHEELS_ONLY, *words]
    return subprocess.run(command, cwd=ROOT, capture_output=is_quiet, check=False).returncode == 0


def main(extras: list[str]) -> str | None:
    """Install with these extras, and return the reason if that fails."""
    if sys.version_info < (3, 11):  # noqa: UP036
        return "RotDOA needs Python 3.11 or newer. Try: make PYTHON=python3.12"
    if not PYTHON.exists():
        venv.create(ROOT / ".venv", with_pip=True)
    project = ["--editable", f".[{','.join(extras)}]" if extras else "."]
    system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    if pip_installs("--constraint", "constraints.txt", *project):
        return None
    if not pip_installs("--dry-run", "--no-deps", "--ignore-installed", "tqdm", is_quiet=True):
        return "pip cannot reach its index of packages. Check the network."
    if not pip_installs("--dry-run", numba_range(), is_quiet=True):
        return f"Numba has no wheel for {system}, and RotDOA needs it. Try an older Python."
    print(f"The tested versions do not install for {system}, so others are taken.", flush=True)
    return None if pip_installs(*project) else f"RotDOA cannot be installed for {system}."


def numba_range() -> str:
    import tomllib  # It came with Python 3.11.

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return next(each for each in project["dependencies"] if each.startswith("numba"))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
