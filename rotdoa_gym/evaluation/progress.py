"""Progress on standard error: a bar in a terminal, and elsewhere a few plain lines."""

import sys
import time
from contextlib import ExitStack
from typing import Self

from numba.core import event
from tqdm import tqdm

_LINES, _MIN_INTERVAL_S = 10, 15


class _CompileListener(event.Listener):  # type: ignore[misc]
    """Keeps the time that Numba compiles out of a bar's forecast."""

    def __init__(self, bar: tqdm):
        self._bar, self._depth, self._began_s = bar, 0, 0.0

    def on_start(self, _: object) -> None:
        self._began_s = self._began_s if self._depth else time.monotonic()
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if not self._depth and not self._bar.disable:
            self._bar.start_t += time.monotonic() - self._began_s


class Progress:
    """Shows the progress of some work, as a context manager. `line` stacks several bars."""

    def __init__(self, label: str, total: int, unit: str, done: int = 0, line: int = 0):
        self.label, self.note, self.done, self._total, self._unit = label, "", done, total, unit
        self._bar = tqdm(
            desc=label,
            total=total,
            initial=done,
            unit=f" {unit}",
            unit_scale=total > 10_000,
            position=line,
            leave=False,
            mininterval=1,
            smoothing=0,
            disable=not sys.stderr.isatty(),
        )
        self._stack, self._began_s = ExitStack(), time.monotonic()
        self._printed_s, self._printed_done = self._began_s, done

    def __enter__(self) -> Self:
        self._stack.enter_context(self._bar)
        self._stack.enter_context(
            event.install_listener("numba:compile", _CompileListener(self._bar))
        )
        return self

    def __exit__(self, *failure: object) -> None:
        self._stack.close()

    def update(self, more: int = 1) -> None:
        more = min(more, self._total - self.done)
        self.done += more
        if not self._bar.disable:
            self._bar.set_description_str(self.label, refresh=False)
            self._bar.set_postfix_str(self.note, refresh=False)
            self._bar.update(more)
        elif self._is_line_due():
            self._printed_s, self._printed_done = time.monotonic(), self.done
            text = f"{self.label}: {self.done:,} of {self._total:,} {self._unit}"
            text += f" after {self._printed_s - self._began_s:.0f} s"
            print(text + f", {self.note}" * bool(self.note), file=sys.stderr, flush=True)

    def _is_line_due(self) -> bool:
        is_further = self.done - self._printed_done >= self._total / _LINES
        return is_further and time.monotonic() - self._printed_s >= _MIN_INTERVAL_S
