"""Does the ranking hold once an assumption is dropped? python -m benchmarks.ranking

Each row plays four policies on the same episodes: the paper's way, its best rival, the best
hand-written policy and the agent. The last column gives their order. Two are level, "≈", unless
their paired difference is over two standard errors.
"""

import itertools
import warnings
from dataclasses import dataclass, field

import numpy as np
from tqdm import tqdm

from agents.commands.comparison import Comparison, Run
from rotdoa_gym.aliases import Array
from rotdoa_gym.envs.sampling import Dwell
from rotdoa_gym.evaluation.tables import markdown
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.files import Json

ROLES = ("paper", "rival", "hand-written", "agent")
FIX = ("pri-igss", "rr-root-music", "adaptive", "ppo")
MULTI = ("pri-follow", "spin", "planner", "ppo")
INERTIA = {"slew_accel_deg_s2": 90}


@dataclass(frozen=True)
class Row:
    label: str
    arguments: Json = field(default_factory=dict)
    env_id: str = "RotDOA-v0"
    policies: tuple[str, ...] = FIX
    episodes: int = 5000


def in_stronger_noise(dwell: Dwell) -> Array:
    """The model's snapshots, in noise 1 dB over the power that the receiver takes it to have."""
    response, shape = dwell.responses[0], (dwell.responses.shape[1], 2 * dwell.snapshots)
    noise = dwell.rng.normal(scale=np.sqrt(10**0.1 / 2), size=shape).view(complex)
    return np.outer(response, np.exp(2j * np.pi * dwell.rng.random(dwell.snapshots))) + noise


def several_uavs(label: str, sampler: str = "unsmeared", **arguments: object) -> Row:
    arguments |= {"time_limit_s": 10, "sampler": f"examples.smeared_dwells:{sampler}"}
    return Row(f"Several UAVs, {label}", arguments, "RotDOA-Multi-v0", MULTI, 96)


ROWS = (
    Row("A fix, as made"),
    Row("Drift", {"drift_deg_s": (0.03, 3)}),
    Row("Drift, on `RotDOA-Moving-v0`", env_id="RotDOA-Moving-v0"),
    Row("Inertia", INERTIA),
    Row("0.05° of pointing error", {"pointing_error_deg": 0.05}),
    Row("Noise 1 dB stronger", {"sampler": "benchmarks.ranking:in_stronger_noise"}, episodes=500),
    several_uavs("as made"),
    several_uavs("inertia", "unsmeared", **INERTIA),
    several_uavs("smear, focused on the jammer", "on_jammer"),
    several_uavs("smear, focused on boresight", "on_boresight"),
)


def returns_of(job: tuple[Row, str]) -> Array:
    row, name = job
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The agent .* was not trained")
        comparison = Comparison(row.env_id, row.arguments, (name,), row.episodes, 0)
        return comparison.play(Run(name), threads=1)[2].columns["return"]


def order_of(returns: list[Array]) -> str:
    ranked = sorted(range(len(ROLES)), key=lambda place: -returns[place].mean())
    text = ROLES[ranked[0]]
    for better, worse in itertools.pairwise(ranked):
        leads = returns[better] - returns[worse]
        is_clear = leads.mean() > 2 * leads.std() / np.sqrt(len(leads))
        text += f" {'>' if is_clear else '≈'} {ROLES[worse]}"
    return text


def main() -> None:
    jobs = [(row, name) for row in ROWS for name in row.policies]
    with Workers() as workers:
        played = dict(tqdm(workers.map(returns_of, jobs), total=len(jobs)))
    table = []
    for place, row in enumerate(ROWS):
        returns = [played[len(ROLES) * place + role] for role in range(len(ROLES))]
        means = (f"{each.mean():.2f}".replace("-", "−") for each in returns)
        table.append([row.label, *means, order_of(returns)])
    print(markdown(["conditions", *ROLES, "order"], table))


if __name__ == "__main__":
    main()
