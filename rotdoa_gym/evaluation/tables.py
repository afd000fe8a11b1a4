"""Results as Markdown tables that also read well in a terminal, and as LaTeX."""

import math
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

from rotdoa_gym.envs.scoring import DIFFERENCE, RETURN, Oracle, Scoring
from rotdoa_gym.evaluation.statistics import Result, Summary, SweptValue

Shown: TypeAlias = Callable[[str], str]  # Escapes a user's text for where a table goes

# An underscore within a word means nothing to Markdown.
_MARKDOWN_SIGNS = re.compile(r"[\\`*<>&~$]|\](?=[(\[])|(?<![^\W_])_|_(?![^\W_])|^[#+-]")
_LATEX_SIGNS = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # A row's end would take these two for its own options.
        "*": "{*}",
        "–": "--",
        "\1": r"\allowbreak{}",
    }
)


def markdown_text(text: str) -> str:
    """Escape a user's text, so that Markdown shows it as it is, on one line."""
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", " ".join(text.split()))


def _latex_text(text: str) -> str:
    text = re.sub(r"\S{14}(?=\S)", "\\g<0>\1", " ".join(text.split()))  # A long word may break.
    escaped = re.sub("-(?=-)", "-\0", text).translate(_LATEX_SIGNS)
    return re.sub(r"(?<![^ }])-(?=\d+\.\d)", "$-$", escaped.replace("\0", "{}"))


def latex(rows: Sequence[Sequence[str]]) -> str:
    """A `tabular` of up to four columns that fits the line, and needs no package."""
    first, *rest = (
        " & ".join(rf"\raggedright {_latex_text(cell)}" for cell in row) + r" \tabularnewline"
        for row in rows
    )
    column = r"p{\dimexpr 0.25\linewidth - 2\tabcolsep}"
    opening = rf"\noindent{{\footnotesize\begin{{tabular}}{{*{{{len(rows[0])}}}{{{column}}}}}"
    return "\n".join([opening, r"\hline", first, r"\hline", *rest, r"\hline", r"\end{tabular}}"])


def markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [[cell.replace("|", r"\|") for cell in line] for line in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _rounded_to_scale(value: float, scale: float) -> str:
    """Format `value`, rounded where `scale` has its second digit."""
    places = 1 - math.floor(math.log10(scale)) if scale else 0
    return f"{round(value, places) + 0.0:.{max(places, 0)}f}"


def _scale(name: str) -> tuple[int, str]:
    return (100, "%") if name.endswith("_rate") else (1, "")


def _without_interval(value: float | None, name: str) -> str:
    """Format a figure to three digits."""
    factor, unit = _scale(name)
    return (
        "–" if value is None else _rounded_to_scale(value * factor, abs(value * factor) / 10) + unit
    )


def with_interval(summary: Summary, name: str) -> str:
    """Format a figure as value ±half, or as value [low, high] if its interval is lopsided."""
    value, (low, high) = summary.figures[name], summary.ci95[name]
    if value is None:
        return "–"
    factor, unit = _scale(name)
    if low is None or high is None or high - low <= 1e-9 * abs(value):
        return f"{value * factor:.4g}{unit}"
    value, low, high = value * factor, low * factor, high * factor
    half = (high - low) / 2
    if abs(high - value - half) < 0.2 * half:
        half = max(half, abs(value) * 1e-4)
        return f"{_rounded_to_scale(value, half)}{unit} ±{_rounded_to_scale(half, half)}"
    value_text, low_text, high_text = (
        _rounded_to_scale(each, min(abs(each) / 2, max(5 * half, abs(each) / 1000)))
        for each in (value, low, high)
    )
    return f"{value_text}{unit} [{low_text}, {high_text}]"


def signed(difference: Summary, name: str) -> str:
    """Format a difference with its sign and its interval."""
    text = with_interval(difference, name)
    return text if text.startswith("-") or text == "0" else f"+{text}"


def _cell(result: Result, name: str) -> str:
    if name == DIFFERENCE:
        return signed(result.difference, RETURN.name)
    return with_interval(result.summary, name)


def _header(scoring: Scoring, names: Sequence[str], shown: Shown) -> list[str]:
    paired = f"vs {scoring.reference_policy}"
    labels = (paired if name == DIFFERENCE else scoring[name].label for name in names)
    return ["policy", *map(shown, labels)]


def _oracle_rows(names: Sequence[str], oracle: Oracle | None) -> list[list[str]]:
    if not (oracle and oracle.figures.keys() & set(names)):
        return []
    cells = {name: _without_interval(value, name) for name, value in oracle.figures.items()}
    cells[RETURN.name] = f"{oracle.figures[RETURN.name]:.2f}"
    return [["oracle", *(cells.get(name, "") for name in names)]]


def headline_table(
    scoring: Scoring, results: Sequence[Result], oracle: Oracle | None, shown: Shown = str
) -> str:
    names = RETURN.name, DIFFERENCE, *scoring.headlines
    rows = [
        [
            shown(result.policy),
            *(_cell(result, name) for name in names[:2]),
            *(_without_interval(result.summary.figures[name], name) for name in names[2:]),
        ]
        for result in results
    ]
    return markdown(_header(scoring, names, shown), rows + _oracle_rows(names, oracle))


def full_tables(
    scoring: Scoring, results: Sequence[Result], oracle: Oracle | None, shown: Shown = str
) -> str:
    tables = []
    for names in scoring.tables:
        rows = [[shown(each.policy), *(_cell(each, name) for name in names)] for each in results]
        tables.append(markdown(_header(scoring, names, shown), rows + _oracle_rows(names, oracle)))
    return "\n\n".join(tables)


def value_text(value: SweptValue) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def sweep_table(
    scoring: Scoring, results: Sequence[Result], arguments: Sequence[str], shown: Shown = str
) -> str:
    rows = []
    for result in results:
        values = (shown(each) if isinstance(each, str) else f"{each:g}" for each in result.values)
        cells = [_cell(result, name) for name in scoring.sweep_table]
        rows.append([*values, shown(result.policy), *cells])
    return markdown([*arguments, *_header(scoring, scoring.sweep_table, shown)], rows)
