"""Results as Markdown tables that also read well in a terminal, and as LaTeX."""

import math
import re
from collections.abc import Sequence

from rotdoa_gym.envs.scoring import DIFFERENCE, RETURN, Oracle, Scoring
from rotdoa_gym.evaluation.statistics import Result, Summary, SweptValue

# An underscore within a word means nothing to Markdown.
_MARKDOWN_SIGNS = re.compile(r"[\\`*\[\]<>&~$]|(?<![^\W_])_|_(?![^\W_])|^[#+-]")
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
    }
)


def markdown_text(text: str) -> str:
    """Escape a user's text, so that Markdown shows it as it is, on one line."""
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", " ".join(text.split()))


def _latex_text(text: str) -> str:
    escaped = re.sub("-(?=-)", "-\0", " ".join(text.split())).translate(_LATEX_SIGNS)
    return re.sub(r"(?<![^ }])-(?=\d+\.\d)", "$-$", escaped.replace("\0", "{}"))


def latex(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A `tabular` that needs no package. Its first and last columns are of text."""
    first, *rest = (" & ".join(map(_latex_text, line)) + r" \\" for line in (header, *rows))
    opening = rf"\begin{{tabular}}{{l{'r' * (len(header) - 2)}l}}"
    return "\n".join([opening, r"\hline", first, r"\hline", *rest, r"\hline", r"\end{tabular}"])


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


def _header(scoring: Scoring, names: Sequence[str]) -> list[str]:
    paired = f"vs {scoring.reference_policy}"
    return ["policy", *(paired if name == DIFFERENCE else scoring[name].label for name in names)]


def _table(
    scoring: Scoring, names: Sequence[str], rows: Sequence[Sequence[str]], oracle: Oracle | None
) -> str:
    header = _header(scoring, names)
    if oracle and oracle.figures.keys() & set(names):
        oracle_cells = [
            _without_interval(oracle.figures[n], n) if n in oracle.figures else "" for n in names
        ]
        oracle_cells[0] = (
            f"{oracle.figures[RETURN.name]:.2f}" if names[0] == RETURN.name else oracle_cells[0]
        )
        rows = [*rows, ["oracle", *oracle_cells]]
    return markdown(header, rows)


def headline_table(scoring: Scoring, results: Sequence[Result], oracle: Oracle | None) -> str:
    first = RETURN.name, DIFFERENCE
    rows = [
        [
            result.policy,
            *(_cell(result, name) for name in first),
            *(_without_interval(result.summary.figures[name], name) for name in scoring.headlines),
        ]
        for result in results
    ]
    return _table(scoring, (*first, *scoring.headlines), rows, oracle)


def full_tables(scoring: Scoring, results: Sequence[Result], oracle: Oracle | None) -> str:
    return "\n\n".join(
        _table(scoring, names, [[r.policy, *(_cell(r, n) for n in names)] for r in results], oracle)
        for names in scoring.tables
    )


def value_text(value: SweptValue) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def sweep_table(scoring: Scoring, results: Sequence[Result], arguments: Sequence[str]) -> str:
    header = [*arguments, *_header(scoring, scoring.sweep_table)]
    rows = []
    for result in results:
        cells = [_cell(result, name) for name in scoring.sweep_table]
        rows.append([*map(value_text, result.values), result.policy, *cells])
    return markdown(header, rows)
