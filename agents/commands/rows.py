"""The rows that --policy lists: each a policy, with any name that NAME= gives it."""

import os
from collections.abc import Sequence
from pathlib import Path

from agents.commands.common import expanded
from rotdoa_gym.errors import InputError


def rows_from(texts: Sequence[str], known: Sequence[str]) -> dict[str, str]:
    """Each row's policy, by the row's name. Any of the `known` policies gets its own spelling."""
    spellings, rows = {each.lower(): each for each in known}, dict[str, str]()
    for text in expanded(texts):
        name, policy = _name_and_policy(text)
        policy = spellings.get(policy.strip().lower(), policy)
        name = " ".join(name.split()) or policy
        if rows.setdefault(name, policy) != policy or (name in known and name != policy):
            raise InputError(f"--policy {text}: {name} is the name of another policy. Choose anew.")
    return rows


def _name_and_policy(text: str) -> tuple[str, str]:
    """Split NAME=POLICY. Either may hold a "=", so the longest end that names a file is POLICY."""
    starts = [0, *(place + 1 for place, sign in enumerate(text) if sign == "=")]
    start = next((each for each in starts if _names_file(text[each:])), starts[-1])
    folder = Path(text.partition("=")[0]).expanduser().parent
    if not _names_file(text[start:]) and folder != Path() and folder.is_dir():
        return "", text  # It is a path with a slip in it, and the error should show it whole.
    return text[: max(start - 1, 0)], text[start:]


def _names_file(policy: str) -> bool:
    paths = policy, f"{policy}.zip", policy.rpartition(":")[0]
    return any(path and os.path.exists(os.path.expanduser(path)) for path in paths)
