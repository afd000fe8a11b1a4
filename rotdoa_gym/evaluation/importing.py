"""A user's own code, by `module:attribute` or `path/to/file.py:attribute`.

Users' files have names like policy.py and agents.py. So a name never decides which file is meant:
two folders may each hold a policy.py, and each gets its own, with its own neighbours.
"""

import hashlib
import importlib
import importlib.util
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

from rotdoa_gym import checks
from rotdoa_gym.errors import InputError

_REFERENCE = re.compile(r"([A-Za-z_][\w.]*|.+\.py):([A-Za-z_]\w*)")
_OURS = ("agents", "baselines")
# The top-level modules that we imported from users' folders, and the folders we put on the path.
_imported: dict[str, Path] = {}
_on_path: list[str] = []


def is_reference(name: str) -> bool:
    """Whether `name` is module:attribute or file.py:attribute, and not a file."""
    return bool(_REFERENCE.fullmatch(name)) and not Path(name).exists()


def resolve(reference: str) -> object:
    """Import the object that a reference names."""
    name, _, attribute = reference.rpartition(":")
    module = import_module(name)
    if not hasattr(module, attribute):
        public = [each for each in vars(module) if not each.startswith("_")]
        raise InputError(f"{name} has no {attribute!r}. {checks.suggestion(attribute, public)}")
    return getattr(module, attribute)


def import_module(name: str) -> ModuleType:
    """Import from a path, or by name as `python -m` would, with the working folder first."""
    is_path = name.endswith(".py")
    path = Path(name if is_path else name.replace(".", "/") + ".py").expanduser().resolve()
    folder, dotted = (path.parent, path.stem) if is_path else (Path.cwd(), name)
    if is_path and not path.is_file():
        raise FileNotFoundError(f"{name} is not a file.")
    if not is_path and name.startswith("."):
        raise InputError(f"Cannot import {name!r}: give the module's whole name, or its file.")
    try:
        with _first_on_path(folder):
            if path.is_file() and not _leads_to(dotted, path):
                return _from_path(path, folder)
            return importlib.import_module(dotted)
    except (ImportError, SyntaxError) as error:
        raise InputError(f"Cannot import {name!r}: {error}.") from None


def forget_imports() -> None:
    """Unload users' modules, since they or the weights that they load may have changed."""
    warnings.filterwarnings("ignore", ".*Overriding environment")  # They register their ids again.
    for name in _imported:
        _remove(name)
    _imported.clear()


def _leads_to(dotted: str, path: Path) -> bool:
    """Whether importing this name would load this file."""
    with suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(dotted)
        return bool(spec and spec.origin and Path(spec.origin).resolve() == path)
    return False


def _from_path(path: Path, folder: Path) -> ModuleType:
    """Import a file under a private name, where its own is taken or is not a valid one."""
    name = f"_rotdoa_user_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    spec = importlib.util.spec_from_file_location(name, path)
    if name not in sys.modules and spec and spec.loader:
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        _imported[name] = folder
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _source_in(folder: Path, name: str) -> Path | None:
    return next(filter(Path.is_file, (folder / name / "__init__.py", folder / f"{name}.py")), None)


def _remove(name: str) -> dict[str, ModuleType]:
    """Take a module and its submodules out of `sys.modules`."""
    names = [each for each in sys.modules if each.partition(".")[0] == name]
    return {each: sys.modules.pop(each) for each in names}


@contextmanager
def _first_on_path(folder: Path) -> Iterator[None]:
    """Put a folder first on `sys.path`, and hide the loaded modules that it has namesakes of."""
    for name, home in list(_imported.items()):
        if home != folder and (_source_in(folder, name) or (folder / name).is_dir()):
            _remove(name)
            del _imported[name]
    is_ours = Path(__file__).resolve().parents[2] == folder
    hidden = {name: _remove(name) for name in _OURS if _source_in(folder, name) and not is_ours}
    before = set(sys.modules)
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        for name in set(sys.modules) - before - {"rotdoa_gym", *_OURS}:
            module = sys.modules[name]
            places = (
                [vars(module).get("__file__"), *vars(module).get("__path__", ())]
                if "." not in name
                else []
            )
            if any(place and Path(place).parent == folder for place in places):
                _imported[name] = folder
        for name, modules in hidden.items():
            _remove(name)
            sys.modules.update(modules)
        _keep_on_path(str(folder))


def _keep_on_path(folder: str) -> None:
    """Leave a folder on `sys.path`, for imports inside the user's functions.

    It goes behind all that is installed, and ahead of users' earlier folders.
    """
    if folder in _on_path or folder not in sys.path:
        _on_path[:] = [folder, *(each for each in _on_path if each != folder)]
        sys.path[:] = [each for each in sys.path if each not in _on_path] + _on_path
