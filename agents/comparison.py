"""Several policies on the same episodes."""

import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from agents.loading import fingerprint, is_imported, load_policy
from baselines.registry import REFERENCE, arguments_for
from rotdoa_gym.envs.settings import TrackSettings
from rotdoa_gym.evaluation import pictures
from rotdoa_gym.evaluation.plots import save_figure
from rotdoa_gym.evaluation.records import file_digest, versions, write_csv
from rotdoa_gym.evaluation.rollouts import first_episode_seed, make_lanes
from rotdoa_gym.evaluation.runs import Played, play, summarise


@dataclass(frozen=True)
class Comparison:
    env: str
    arguments: dict[str, Any]
    policies: tuple[str, ...]
    episodes: int
    seed: int

    def player(self, name: str, lanes: int = 1, threads: int = 1) -> tuple[Any, Any]:
        """An environment, and the policy of this name for it."""
        env = make_lanes(self.env, self.arguments | arguments_for(name), lanes, threads)
        with _blaming(name):
            return env, load_policy(name, env)

    def record(self) -> dict[str, Any]:
        """All that is needed to repeat it. Any policy or argument that is wrong fails here."""
        env = make_lanes(self.env, self.arguments, 1)
        first_episode_seed(self.seed)
        files = {name: fingerprint(name, self.player(name)[0]) for name in self.policies}
        paths = (env.settings.element, getattr(env.settings, "flight", None))
        files |= {path: file_digest(Path(path)) for path in paths if path and Path(path).is_file()}
        return {
            "env": self.env,
            "episodes": self.episodes,
            "seed": self.seed,
            "settings": asdict(env.settings),
            "versions": versions(),
            "sha256": {name: digest for name, digest in files.items() if digest},
            "paired_with": REFERENCE[type(env.settings)],
        }

    def title(self) -> str:
        shown = {k: Path(v).name if isinstance(v, str) else v for k, v in self.arguments.items()}
        changed = "".join(f", {name}={value}" for name, value in shown.items())
        return f"{self.env}{changed}: {self.episodes:,} episodes, seed {self.seed}"

    def run(
        self, threads: int = 1, quiet: bool = False
    ) -> tuple[list[dict[str, Any]], dict[str, Played]]:
        """Each policy's summary and episodes. The paper's method runs too, for the pairing."""
        reference = REFERENCE[type(make_lanes(self.env, self.arguments, 1).settings)]
        names, played = list(dict.fromkeys([*self.policies, reference])), {}
        with tqdm(
            total=len(names) * self.episodes,
            unit="episode",
            disable=quiet,
            leave=False,
            mininterval=1,
        ) as bar:
            for name in names:
                bar.set_description(name)
                env, policy = self.player(name, self.episodes, threads)
                with _blaming(name):
                    played[name] = play(
                        env, policy, self.episodes, first_episode_seed(self.seed), bar.update
                    )
            bar.set_description("intervals")
            results = [
                {"policy": name, **summarise(played[name].columns, played[reference].columns)}
                for name in self.policies
            ]
        return results, {name: played[name] for name in self.policies}


def results_of(comparison: Comparison) -> list[dict[str, Any]]:
    """The summaries alone, as one job of many."""
    return comparison.run(quiet=True)[0]


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    """Turn a fault in a user's own policy into a message that says where it is."""
    try:
        yield
    except Exception as error:
        if not is_imported(name):
            raise
        module = Path(name.rpartition(":")[0].removesuffix(".py").replace(".", "/")).name
        frames = [
            f for f in traceback.extract_tb(error.__traceback__) if Path(f.filename).stem == module
        ]
        where = (
            f" at {frames[-1].filename}, line {frames[-1].lineno}, with {type(error).__name__}"
            if frames
            else ""
        )
        raise ValueError(f"The policy {name} failed{where}: {error}") from None


def write_episodes(folder: Path, comparison: Comparison, played: Mapping[str, Played]) -> None:
    rows = (
        {"policy": name, "episode": index}
        | {key: column[index].item() for key, column in each.columns.items()}
        for name, each in played.items()
        for index in range(comparison.episodes)
    )
    write_csv(folder / "episodes.csv", rows)
    drawn = {"error_vs_time": pictures.error_against_time(played, comparison.title())}
    if isinstance(make_lanes(comparison.env, comparison.arguments, 1).settings, TrackSettings):
        drawn["track"] = pictures.track_and_error(
            played, f"The first episode of {comparison.title()}"
        )
    for name, figure in drawn.items():
        save_figure(figure, folder / f"{name}.png", folder / f"{name}.pdf")
