"""The speed and memory of tasks in plain NumPy: python -m benchmarks.batch_tasks

The things compared are timed in turn on one thread, as in `benchmarks.speed`.
"""

import statistics
import time
from collections.abc import Callable

import gymnasium as gym
import numpy as np

from benchmarks.speed import LANES, Work, in_new_process, peer, rates
from rotdoa_gym import model
from rotdoa_gym.batch.generators import LaneGenerators
from rotdoa_gym.evaluation.tables import markdown
from rotdoa_gym.tasks.elements.task import Elements

ELEMENTS = "RotDOA-Elements-v0"
BATCH, SNAPSHOTS = 128, 512


def dwells(sources: int) -> dict[str, Work]:
    """A batch of 7×7 covariances: drawn directly, and made from their snapshots."""
    rng = np.random.default_rng(0)
    grid = 0.5 * np.array([(x, 0, z) for z in range(7) for x in range(7)])
    responses = model.responses(grid, model.direction(rng.uniform(-60, 60, (BATCH, sources)), 0))

    def from_snapshots() -> int:
        samples = np.sqrt(0.5) * rng.standard_normal((BATCH, 49, 2 * SNAPSHOTS)).view(complex)
        symbols = np.exp(2j * np.pi * rng.random((BATCH, sources, SNAPSHOTS)))
        samples += responses.swapaxes(1, 2) @ symbols
        return len(samples @ samples.conj().swapaxes(1, 2) / SNAPSHOTS)

    return {
        "drawn": lambda: len(model.covariance(responses, SNAPSHOTS, rng)),
        "made": from_snapshots,
    }


def episodes(lanes: int) -> Work:
    """Whole episodes with their resets, on actions that `share` chose beforehand."""
    envs, actions = gym.make_vec(ELEMENTS, lanes), []
    observations, _ = envs.reset(seed=0)
    for _ in range(Elements.max_steps):
        actions.append(Elements().policies["share"](observations))  # type: ignore[operator]
        observations = envs.step(actions[-1])[0]

    def work() -> int:
        envs.reset(seed=0)
        return sum(len(envs.step(each)[1]) for each in actions)

    return work


def machinery_share() -> float:
    """The share of an episode's time that is not the task's own arithmetic.

    The machinery is all outside the task's three methods, and the draws lane by lane inside them.
    """
    work, spent_s = episodes(LANES), {"task": 0.0, "draws": 0.0}

    def timed(part: str, function: Callable[..., object]) -> Callable[..., object]:
        def call(*arguments: object, **options: object) -> object:
            began_s, result = time.perf_counter(), function(*arguments, **options)
            spent_s[part] += time.perf_counter() - began_s
            return result

        return call

    for name in ("start", "step", "observe"):
        setattr(Elements, name, timed("task", getattr(Elements, name)))
    drawing = LaneGenerators.__getattr__
    setattr(LaneGenerators, "__getattr__", lambda rng, name: timed("draws", drawing(rng, name)))  # noqa: B010
    shares = []
    for _ in range(5):
        spent_s.update(task=0.0, draws=0.0)
        began_s, _ = time.perf_counter(), work()
        shares.append(1 - (spent_s["task"] - spent_s["draws"]) / (time.perf_counter() - began_s))
    return statistics.median(shares)


def main() -> None:
    from threadpoolctl import threadpool_limits

    rows = []
    with threadpool_limits(1):
        for sources in (1, 3, 8):
            rate = rates(dwells(sources), rounds=9, least_s=0.3)
            label = f"`model.covariance` of {sources} on 7×7, over making the snapshots"
            rows.append((label, f"{rate['drawn'] / rate['made']:.1f} × as fast"))
        rate = rates({"peer": peer(), "lanes": episodes(LANES), "one": episodes(1)}, 7, 0.5)
        for name, label in (("lanes", f"{LANES} lanes of `{ELEMENTS}`"), ("one", "One lane of it")):
            measured = (
                f"{rate[name] / rate['peer']:.3g} × the peer ({1e6 / rate[name]:,.0f} µs a step)"
            )
            rows.append((label, measured))
        rows.append(("The machinery's share of a step of 256 lanes", f"{machinery_share():.1%}"))
    for lanes in (LANES, 4096):
        code = f"env = gym.make_vec('{ELEMENTS}', {lanes})\n"
        code += "env.reset(); env.step(env.action_space.sample())"
        rows.append(
            (f"Memory of a process with {lanes:,} lanes", f"{in_new_process(code)[1]:.0f} MB")
        )
    print(markdown(["measure", "measured"], rows))


if __name__ == "__main__":
    main()
