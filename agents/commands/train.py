"""`rotdoa-train`."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from functools import partial
from pathlib import Path

from agents.commands.common import (
    flags_of,
    new_parser,
    print_inputs,
    read_assignments,
    run_command,
    tasks_of,
    whole_number,
)
from agents.environments import full_id, names_of, record_of, resolved
from agents.locating import seed_runs
from agents.training.defaults import ALGORITHMS
from agents.training.hyperparameters import is_judged_sampled
from agents.training.planning import asked_for_task, new_plan, resumed_plan
from agents.training.run_folder import (
    Plan,
    begin_run,
    holds_run,
    remove_unfinished_files,
    require_same_inputs,
    working_folder,
)
from agents.training.suitability import require_trainable
from rotdoa_gym import checks
from rotdoa_gym.errors import InputError
from rotdoa_gym.evaluation.importing import forget_imports
from rotdoa_gym.evaluation.lanes import make_task
from rotdoa_gym.evaluation.seeds import MAX_SEED
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.extras import require_extra
from rotdoa_gym.files import Json, require_writable

_EXAMPLES = """examples:
  rotdoa-train --env RotDOA-Weak-v0 --out runs/weak
  rotdoa-train --algo dqn --seeds 0 1 2 --hyper net_arch=256,256 --out runs/dqn
  rotdoa-train --out runs/weak --resume
  rotdoa-train --suite v1 --plain --seeds 0 1 2 --out runs/v1"""


def build_parser() -> argparse.ArgumentParser:
    parser = new_parser("Train an agent with Stable-Baselines3.", _EXAMPLES)
    add = parser.add_argument
    add(
        "--algo",
        help=f"{', '.join(ALGORITHMS)} (default: ppo; sac and td3 are for continuous actions)",
    )
    add(
        "--steps",
        type=whole_number,
        metavar="N",
        help="steps in all (default: tuned for the id, or a suite's budget)",
    )
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="the run's folder (default: runs/ALGO or runs/SUITE)",
    )
    add(
        "--hyper",
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME=VALUE",
        help="a hyperparameter, such as learning_rate=3e-4 or net_arch=256,256",
    )
    add("--plain", action="store_true", help="the reward alone: no imitation, shaping or spread")
    seeds = parser.add_mutually_exclusive_group()
    seeds.add_argument("--seed", type=int, metavar="S", help="default: 0")
    seeds.add_argument(
        "--seeds", type=int, nargs="+", metavar="S", help="a run for each, in DIR/seed-S"
    )
    existing = parser.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="go on from DIR's last checkpoint")
    existing.add_argument("--overwrite", action="store_true", help="replace the run in DIR")
    return parser


def _plan_from_options(options: argparse.Namespace, seed: int | None) -> Json:
    """The parts of a plan that the command line gives."""
    names = names_of(options.env) if options.env else ()
    asked = {
        "env": options.env and full_id(options.env),
        "algo": options.algo and checks.choice("--algo", options.algo, ALGORITHMS),
        "steps": checks.optional(checks.integer)("--steps", options.steps, 1, 10**12),
        "seed": checks.optional(checks.integer)("--seed", seed, 0, MAX_SEED),
        "arguments": read_assignments("--set", options.set, names) or None,
        "overrides": read_assignments("--hyper", options.hyper) or None,
    }
    return {name: value for name, value in asked.items() if value is not None}


def _asked_by_folder(options: argparse.Namespace) -> dict[Path, Json]:
    """Each run's folder, with the parts of its plan that are asked for."""
    out, seeds = options.out, options.seeds
    if tasks := tasks_of(options):
        if options.seed is not None:
            seeds = [options.seed]
        elif options.resume and not seeds:
            seeds = sorted({seed for task in tasks for seed in seed_runs(str(out / task.name))})
        return {
            out / task.name / f"seed-{seed}": _plan_from_options(options, seed)
            | asked_for_task(options.suite, task)
            for seed in seeds or [0]
            for task in tasks
        }
    folders = {out / f"seed-{seed}": seed for seed in seeds or ()} or {out: options.seed}
    if options.resume and not seeds and not holds_run(out):
        folders = dict.fromkeys(sorted(out.glob("seed-*"))) or folders
    return {folder: _plan_from_options(options, seed) for folder, seed in folders.items()}


def _plans(options: argparse.Namespace) -> dict[Path, Plan]:
    plans = {}
    for folder, asked in _asked_by_folder(options).items():
        if holds_run(folder) and not (options.resume or options.overwrite):
            raise FileExistsError(
                f"{folder} already holds a run. Add --resume or --overwrite, or change --out."
            )
        with _naming_task(asked.get("task", "")):
            if options.resume:
                plans[folder] = resumed_plan(folder, asked, options.plain)
            else:
                plans[folder] = new_plan(asked, options.plain)
    return plans


@contextmanager
def _naming_task(name: str) -> Iterator[None]:
    """Say which of a suite's tasks an option does not suit."""
    try:
        yield
    except InputError as error:
        if not name:
            raise
        raise InputError(f"In the task {name}: {error} --tasks can leave it out.") from None


def _train(threads: int, job: tuple[int, Path, Path, Plan]) -> Json:
    from agents.training.trainer import train

    forget_imports()  # A worker outlives a command.
    line, folder, works_in, plan = job
    with chdir(works_in if works_in.is_dir() else "."):  # A remote worker may not have it.
        return train(plan, folder, threads, line)


def _checked_inputs(plan: Plan, works_in: Path, prints: bool) -> Json:
    """Check that a plan can be trained, and record its settings and files."""
    with chdir(works_in), _naming_task(plan.task):
        inputs = record_of(plan.env, plan.arguments)
        require_trainable(plan)
        if prints:
            print_inputs([make_task(*resolved(plan.env, plan.arguments))])
    return inputs


def _run(options: argparse.Namespace) -> None:
    require_extra("train", "Training")
    options.out = options.out or Path("runs", (options.suite or options.algo or "ppo").lower())
    plans = _plans(options)
    inputs, jobs = {}, []
    for line, (folder, plan) in enumerate(plans.items()):
        works_in = working_folder(folder) if options.resume else Path.cwd()
        inputs[folder] = _checked_inputs(plan, works_in, prints=line == 0 and not plan.suite)
        if options.resume:
            require_same_inputs(folder, inputs[folder]["sha256"])
        jobs.append((line, folder.resolve(), works_in, plan))
    with Workers(options.jobs, options.scheduler) as workers:
        for folder in plans:
            require_writable(folder)
        for folder, plan in plans.items():
            remove_unfinished_files(folder)
            if not options.resume:
                begin_run(folder, plan, inputs[folder])
        results = dict(workers.map(partial(_train, min(workers.threads_each(len(jobs)), 4)), jobs))
    for index, folder in enumerate(plans):
        best = results[index]
        print(
            f"{folder}: best validation return {best['return_mean']:.2f}, "
            f"at {best['steps']:,} steps."
        )
    if plan.suite:
        scored = ["--suite", plan.suite, *(["--tasks", *options.tasks] if options.tasks else [])]
    else:
        scored = ["--env", plan.env, *plan.flags("--set")]
    if is_judged_sampled(plan.hyperparameters):
        scored.append("--sample")
    trained = options.out if plan.suite or len(plans) > 1 else folder
    print(f"Next:\n  rotdoa-evaluate {' '.join(scored)} --policy {trained}")


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    return run_command(
        partial(_run, options), "Add --resume to go on from the last checkpoint.", flags_of(options)
    )
