"""An agent's lead over a hand-written policy, for the manual's tables."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from rotdoa_gym.envs.scoring import RETURN, Columns
from rotdoa_gym.evaluation.statistics import summarise
from rotdoa_gym.evaluation.tables import markdown
from rotdoa_gym.files import Json

TABLES_FOLDER = Path(__file__).parents[1] / "docs/tables"


def rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 3) + 0.0


def lead_cells(agent: Columns, rival: Columns) -> Json:
    """The paired difference of the returns, and the ends of its 95% interval."""
    cells = summarise([RETURN], agent, rival).cells()
    return {name.replace(RETURN.name, "lead"): rounded(value) for name, value in cells.items()}


def weakest_rows(rows: Sequence[Json], key: str) -> str:
    """A table of the least lead on each id, with that row's `key`."""
    table = []
    for env_id, own in groupby(rows, lambda row: row["env"]):
        row = min(own, key=lambda row: row["lead"])
        lead = f"{row['lead']:+z.2f} ±{(row['lead_high'] - row['lead_low']) / 2:.2f}"
        table.append([f"`{env_id}`", row[key], lead.replace("-", "−")])
    return markdown(["id", "the agent's weakest case", "its lead there"], table)
