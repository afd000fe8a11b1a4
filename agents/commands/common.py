"""What the commands share: options, the reading of values, and how they fail."""

import argparse
import ast
import glob
import os
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from gymnasium.error import Error as GymnasiumError
from tqdm import tqdm

from agents.commands.console import spell_out_missing_signs
from rotdoa_gym import __version__, checks
from rotdoa_gym.envs.task import Task
from rotdoa_gym.envs.user_functions import raised_by_user
from rotdoa_gym.errors import InputError, UserError
from rotdoa_gym.evaluation.importing import forget_imports
from rotdoa_gym.files import by_number
from rotdoa_gym.suite import SUITES, SuiteTask, chosen_tasks
from rotdoa_gym.tasks import ALL_IDS

_ARGUMENT = re.compile(r"`(?P<quoted>\w+)(=True)?`|^(?P<checked>\w+)(?= must | is a reversed )")
_UNIT = re.compile(r"_(hz|s|deg)$")
_warned: list[str] = []


def bare_parser(description: str, examples: str) -> argparse.ArgumentParser:
    spell_out_missing_signs()  # The help has some too.
    parser = argparse.ArgumentParser(
        description=description,
        epilog=examples,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"RotDOA {__version__}")
    return parser


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="an argument of the environment, such as snr_db=-5 or estimator=module:function",
    )


def new_parser(description: str, examples: str) -> argparse.ArgumentParser:
    """A parser with the options that training and evaluating share."""
    parser = bare_parser(description, examples)
    add = parser.add_argument
    add(
        "--env",
        metavar="ID",
        help=f"{', '.join(ALL_IDS)}, or any other of Gymnasium's. Write your own as module:Id or "
        "path/file.py:Id (default: the first)",
    )
    add_settings(parser)
    add(
        "--suite", metavar="NAME", help=f"a benchmark suite, in place of --env: {', '.join(SUITES)}"
    )
    add("--tasks", action="extend", nargs="+", metavar="TASK", help="only these tasks of --suite")
    add("--jobs", type=int, metavar="N", help="local cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address instead")
    return parser


def tasks_of(options: argparse.Namespace) -> list[SuiteTask]:
    """The tasks that --suite and --tasks choose, which are none without --suite."""
    if options.suite is None:
        if options.tasks:
            raise InputError("--tasks chooses among a suite's tasks. Add --suite v1.")
        return []
    options.suite = checks.choice("suite", options.suite, SUITES)
    for flag in ("env", "set"):
        if getattr(options, flag):
            raise InputError(f"A suite fixes each task's id and arguments. Leave out --{flag}.")
    return chosen_tasks(options.suite, options.tasks)


def expanded(words: Iterable[str]) -> list[str]:
    """Replace each pattern by the files that match it, since Windows' shells leave that to us."""
    found = []
    for word in words:
        is_pattern = re.search(r"[*?]", word) and not os.path.lexists(word)
        matches = glob.glob(os.path.expanduser(word)) if is_pattern else []
        found += sorted(matches, key=by_number) or [word]
    return found


def whole_number(text: str) -> int:
    """Parse an integer, which may be written as 1e6."""
    value = float(text)
    if not value.is_integer():
        raise InputError(text)
    return int(value)


def read_value(text: str) -> object:
    """Parse a number, None, True, False or a list of those. Anything else stays text."""
    text = text.strip()
    if re.search(r"[)\]]\s*,|^\{", text):  # Lists in a list, or a dict
        return _read_rows(text)
    if "," in text:
        return [read_value(part) for part in text.strip("()[]").split(",")]
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return {"none": None, "true": True, "false": False}.get(text.lower(), text)


def _read_pairs(text: str) -> object:
    """Parse a dict, as Python writes it or as key:value,key:value, where values may hold both."""
    with suppress(ValueError, SyntaxError):
        return ast.literal_eval(text.strip())
    pairs = (each.partition(":") for each in re.split(r",(?=\s*\w+\s*:)", text))
    return (
        {key.strip(): value.strip() for key, _, value in pairs} if ":" in text else read_value(text)
    )


def _read_rows(text: str) -> object:
    """Parse pairs of numbers, as in (0,10),(90,10). Anything else is a name, a path or None."""
    with suppress(ValueError, SyntaxError):
        return ast.literal_eval(text.strip())
    return None if text.strip().lower() == "none" else text.strip()


_READERS: dict[str, Callable[[str], object]] = {
    "flight": str,
    "element": str,
    "flight_columns": _read_pairs,
    "positions": _read_rows,
    "probes": _read_rows,
}


def print_inputs(tasks: Iterable[Task]) -> None:
    for line in dict.fromkeys(line for task in tasks for line in task.describe_inputs()):
        print(line, file=sys.stderr)


def spelt_argument(name: str, known: Sequence[str]) -> str:
    """An argument's name in lower case, unless the environment spells it otherwise."""
    spellings = {each.lower(): each for each in known} | {each: each for each in known}
    return spellings.get(name.strip()) or spellings.get(name.strip().lower(), name.strip().lower())


def read_assignments(
    flag: str, texts: Sequence[str], known: Sequence[str] = ()
) -> dict[str, object]:
    values = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}.")
        name = spelt_argument(name, known)
        values[name] = _READERS.get(name, read_value)(value)
    return values


def warnings_so_far() -> list[str]:
    return list(_warned)


def flags_of(options: argparse.Namespace) -> dict[str, str]:
    return {name: f"--{name.replace('_', '-')}" for name in vars(options)}


def with_flags(message: object, flags: Mapping[str, str]) -> str:
    """Name the command's flags in a message, where it names the library's arguments.

    An argument stands in backquotes, or opens the message of a check. Its flag has no unit.
    """

    def flag(found: re.Match[str]) -> str:
        return flags.get(_UNIT.sub("", found["quoted"] or found["checked"]), found[0])

    return _ARGUMENT.sub(flag, str(message))


def _show_warning(
    flags: Mapping[str, str], message: Warning | str, *where: object, **more: object
) -> None:
    """Print a warning once, and with no line of our source."""
    if (text := with_flags(message, flags)) not in _warned:
        _warned.append(text)
        tqdm.write(f"warning: {text}", file=sys.stderr)


def run_command(
    work: Callable[[], None], when_interrupted: str, flags: Mapping[str, str] | None = None
) -> int:
    """Do `work`. A user's mistake becomes one line and exit status 2, and Ctrl-C becomes 130.

    Any other error is a bug, and keeps its traceback. `flags` are the command's, by name.
    """
    _warned.clear()
    flags = flags or {}
    try:
        with warnings.catch_warnings():
            warnings.showwarning = partial(_show_warning, flags)
            warnings.filterwarnings("always", category=UserWarning)
            forget_imports()
            work()
    except Exception as error:
        if raised_by_user(error):
            traceback.print_exception(error)
        elif isinstance(error, UserError | OSError | ModuleNotFoundError | GymnasiumError):
            print(f"error: {with_flags(error, flags)}", file=sys.stderr)
        else:
            raise
        return 2
    except KeyboardInterrupt:
        print(f"\nInterrupted. {when_interrupted}", file=sys.stderr)
        return 130
    return 0
