"""`rotdoa-evaluate`."""

import argparse
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from agents.commands.common import (
    expanded,
    flags_of,
    new_parser,
    print_inputs,
    read_assignments,
    run_command,
    tasks_of,
    warnings_so_far,
    whole_number,
)
from agents.commands.comparison import Comparison, is_seeded_factory, write_episodes
from agents.commands.findings import (
    remarks_on,
    verdicts_of,
    warn_if_ppo_fails,
    why_no_oracle,
    with_strongest,
)
from agents.commands.rows import rows_from
from agents.commands.suite.curves import curves_figure, read_points
from agents.commands.suite.earlier import PUBLISHED_ROWS, published_curves, stored_name
from agents.commands.suite.entries import NAMES
from agents.commands.suite.picture import scores_figure
from agents.commands.suite.report import (
    actions_text,
    improvements_text,
    policy_text,
    write_methods_by_tasks,
)
from agents.commands.suite.scores import improvements
from agents.commands.suite.scoring import SuiteScoring
from agents.commands.sweeps import Sweep, jobs_of, parse_sweeps, points_of, run_sweep
from agents.environments import full_id, names_of, resolved
from agents.loading import is_zip, usual_policies
from baselines.paper.report import PAPER_TRIALS, reproduce
from baselines.registry import baselines_of
from baselines.suite import REFERENCES, SUITE_POLICIES
from rotdoa_gym import checks
from rotdoa_gym.envs.gym_task import USUAL_EPISODES
from rotdoa_gym.envs.rendering.style import require_picture, save_figure
from rotdoa_gym.errors import InputError, UserError
from rotdoa_gym.evaluation.animation import Player, gif_arguments, write_gif
from rotdoa_gym.evaluation.lanes import make_lanes
from rotdoa_gym.evaluation.plots import overview, sweep_plot
from rotdoa_gym.evaluation.progress import Progress
from rotdoa_gym.evaluation.records import RESULTS_FORMAT, write_csv
from rotdoa_gym.evaluation.seeds import MAX_EPISODES, MAX_SEED, first_episode_seed
from rotdoa_gym.evaluation.statistics import Result
from rotdoa_gym.evaluation.tables import full_tables, headline_table, markdown_text, sweep_table
from rotdoa_gym.evaluation.workers import Workers
from rotdoa_gym.files import Json, require_writable, require_writable_file, write_record, write_text
from rotdoa_gym.suite import CURVE_EPISODES
from rotdoa_gym.tasks import IDS

_INTERVALS = "± and [ ] are 95% intervals."
_EXAMPLES = """examples:
  rotdoa-evaluate --env RotDOA-Weak-v0 --policy pri-igss adaptive ppo --out results/weak
  rotdoa-evaluate --policy pri-igss runs/ppo --set theta_deg=85 --set snr_db=-5 --json out.json
  rotdoa-evaluate --sweep snr_db=-15:35:5
  rotdoa-evaluate --policy pri --sweep snr_db=-25:5:5 --sweep estimator=root-music,my.py:esprit
  rotdoa-evaluate --env RotDOA-Track-v0 --set flight=log.csv --set station=47.4,8.5,430 --out track
  rotdoa-evaluate --suite v1 --sample --policy runs/v1 hand-written
  rotdoa-evaluate --suite v1 --sample --policy mine:entry plain-ppo --seeds 0 1 2
  rotdoa-evaluate --paper"""


def build_parser() -> argparse.ArgumentParser:
    parser = new_parser("Compare policies on the same episodes.", _EXAMPLES)
    add = parser.add_argument
    usual = "; ".join(
        f"{env_id}: {env.task_type.scoring.episodes}" for env_id, (env, _) in IDS.items()
    )
    add(
        "--policy",
        action="extend",
        nargs="+",
        metavar="P",
        help="a baseline's name, ppo, a run's folder, a folder of runs from --seeds, a checkpoint, "
        "module:attribute, or a Stable-Baselines3 .zip, which can run code "
        "(default: every baseline and ppo). With --suite, also a folder of tasks, paper, "
        "hand-written, simple-rule, plain-ppo, or an earlier results.json. NAME=P names its row",
    )
    add(
        "--seeds",
        action="extend",
        nargs="+",
        type=int,
        default=[],
        metavar="S",
        help="the training seeds, for each module:attribute that takes a seed",
    )
    add(
        "--vecnormalize",
        action="extend",
        nargs="+",
        default=[],
        metavar="FILE",
        help="each .zip's VecNormalize statistics in turn, or none (default: those beside it)",
    )
    add(
        "--episodes",
        type=whole_number,
        metavar="N",
        help=f"default: {usual}; any other: {USUAL_EPISODES}; --paper: {PAPER_TRIALS}",
    )
    add("--seed", type=int, default=0, metavar="S", help="chooses the episodes (default: 0)")
    add(
        "--sample", action="store_true", help="policies draw their actions (default: the likeliest)"
    )
    add(
        "--validation",
        action="store_true",
        help="with --suite, play other episodes on the training settings, to tune a method on",
    )
    add("--no-oracle", action="store_true", help="skip the oracle, which is slow with several UAVs")
    add("--all-figures", action="store_true", help="print every figure, each with its interval")
    add("--plot", type=Path, metavar="FILE", help="draw the returns, and the episodes' course")
    add("--json", type=Path, metavar="FILE", help="write the settings, versions and results")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="write the table, CSV and plots (--sweep, --suite and --paper default to results/)",
    )
    mode = parser.add_mutually_exclusive_group().add_argument
    mode(
        "--gif",
        type=Path,
        metavar="FILE",
        help="show the policies side by side on the first episode",
    )
    mode(
        "--sweep",
        action="append",
        metavar="NAME=FIRST:LAST:STEP",
        help="repeat over an argument; or NAME=A,B,C. A second --sweep gives a line for each value",
    )
    mode(
        "--curves",
        action="extend",
        nargs="+",
        metavar="C",
        help="with --suite, draw learning curves beside plain PPO's, from a folder of tasks or a "
        "CSV of task, seed, steps and return_mean. NAME=C names one",
    )
    mode(
        "--paper", action="store_true", help="make the paper's six figures and its cost comparison"
    )
    return parser


def _training_seeds(options: argparse.Namespace, policies: Iterable[str]) -> tuple[int, ...]:
    if options.seeds and not any(map(is_seeded_factory, policies)):
        raise InputError(
            "--seeds is for a module:attribute that takes a seed, and --policy has none. A folder "
            "of runs brings its own seeds, and --seed chooses the episodes."
        )
    seeds = (checks.integer("--seeds", seed, 0, MAX_SEED) for seed in options.seeds)
    return tuple(dict.fromkeys(seeds))


def _comparison(options: argparse.Namespace, sweeps: Sequence[Sweep] = ()) -> Comparison:
    env_id = full_id(options.env or "RotDOA-v0")
    arguments = read_assignments("--set", options.set, names_of(env_id))
    points = points_of(sweeps, Comparison(env_id, arguments, (), 1, 0))
    print_inputs(point.task for point in points)
    task = points[0].task
    known = usual_policies(make_lanes(*resolved(env_id, points[0].arguments), 1))
    rows = rows_from(options.policy or known, known)
    episodes = options.episodes or task.scoring.episodes
    for name in rows.values():
        is_row = name in (*SUITE_POLICIES, *PUBLISHED_ROWS) and name not in known
        if is_row and not Path(name).exists():
            raise InputError(f"{name} is a row of a suite. Add --suite v1.")
    comparison = Comparison(
        env_id,
        arguments,
        tuple(rows),
        episodes,
        options.seed,
        deterministic=not options.sample,
        training_seeds=_training_seeds(options, rows.values()),
        sources={name: policy for name, policy in rows.items() if name != policy},
    )
    if options.vecnormalize:
        options.vecnormalize = expanded(options.vecnormalize)
        env = make_lanes(*resolved(env_id, points[0].arguments), 1)
        runs = [run.name for name in rows.values() for run in points[0].runs(name)]
        zips = [run for run in runs if is_zip(run, env)]
        if len(zips) != len(options.vecnormalize):
            raise InputError(
                f"--vecnormalize takes one file for each .zip in --policy, which has {len(zips)}."
            )
        comparison.vecnormalize.update(zip(zips, options.vecnormalize, strict=True))
    if options.policy is None:
        points = points_of(sweeps, comparison)
        # Only these can fail to fit, by their spaces, their own arguments or a wrapper.
        may_not_fit = [
            name for name in known if name in ("ppo", *baselines_of(task).arguments, *task.policies)
        ]
        unfit = [name for name in may_not_fit if not all(_fits(point, name) for point in points)]
        return replace(comparison, policies=tuple(name for name in known if name not in unfit))
    return comparison


def _fits(comparison: Comparison, name: str) -> bool:
    try:
        comparison.env_and_policy(name)
    except UserError as error:
        print(f"Leaving out {name}. {error}", file=sys.stderr)
        return False
    return True


def _write_results(
    options: argparse.Namespace, text: str, record: Json, rows: Sequence[Json], printed: str = ""
) -> None:
    """Write Markdown `text` and the records to files. Print that text, or else `printed`."""
    if warning_texts := warnings_so_far():  # They belong with the figures, wherever those go.
        record["warnings"] = warning_texts
    ending = [""] * bool(warning_texts) + [f"Warning: {each}" for each in warning_texts]
    # First, so that a file that cannot be written loses nothing
    print("\n".join([printed or text, *ending]))
    for path in filter(None, (options.json, options.out and options.out / "results.json")):
        write_record(path, RESULTS_FORMAT, record)
    if options.out:
        write_text(options.out / "table.md", "\n".join([text, *map(markdown_text, ending), ""]))
        write_csv(options.out / "table.csv", rows)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False, break_long_words=False)


def _scored(results: Sequence[Result], record: Json) -> str:
    """For a user's id, the sentences that say what is scored, which go into the record too."""
    if said := max((result.scored for result in results), key=len):
        record["scored"] = said
    return said


def _players(comparison: Comparison) -> dict[str, Player]:
    """For a GIF, each policy with an environment that can draw."""
    drawing = replace(comparison, arguments=comparison.arguments | gif_arguments(comparison.task))
    lanes = make_lanes(*resolved(comparison.env, comparison.arguments), 1)
    if "rgb_array" not in lanes.metadata.get("render_modes", ()):
        raise InputError(
            f"--gif needs frames, and {comparison.env} has none. Give a BatchTask the method "
            'draw(figure, state), or any other environment the render mode "rgb_array".'
        )
    return {name: drawing.env_and_policy(name) for name in comparison.policies}


def _compare(options: argparse.Namespace, workers: Workers) -> None:
    comparison, threads = _comparison(options), workers.threads_each(1)
    checked = [run for name in comparison.policies for run in comparison.check(name).values()]
    task, record, oracle = comparison.task, comparison.record(checked), None
    _require_outputs(options)
    players = _players(comparison) if options.gif else {}
    runs = sum(len(comparison.runs(name)) for name in comparison.evaluated_policies)
    with Progress("playing", runs * comparison.episodes, "episodes") as progress:
        results, evaluated = comparison.run(threads, progress)
    remarks = remarks_on(comparison, results, evaluated)
    has_own_reward = results[0].scored or callable(getattr(task.settings, "reward", None))
    if not (options.no_oracle or has_own_reward):
        episodes = evaluated[comparison.reference_policy].columns
        with Progress("oracle", comparison.episodes, "episodes") as progress:
            oracle = task.oracle(episodes, threads, progress.update)
    if oracle or (comparison.arguments and comparison.row_of("ppo") in evaluated):
        columns = with_strongest(comparison, evaluated, threads)
        warn_if_ppo_fails(comparison, columns)
        if oracle and (reason := why_no_oracle(oracle, columns)):
            oracle, record["no_reference"] = None, reason
            remarks.append(reason)
    record["results"] = [result.as_json() for result in results]
    about_oracle = ""
    if oracle:
        record["reference"] = {"label": f"{oracle.description} (not a policy)", **oracle.figures}
        about_oracle = f"\nThe oracle is {oracle.description}, which no policy can be."
    record["verdicts"] = verdicts_of(comparison, evaluated)
    below = [*record["verdicts"], *remarks]
    scoring, scored = comparison.scoring(results), _scored(results, record)

    def text(tables: Callable[..., str], shown: Callable[[str], str]) -> str:
        first = f"{shown(comparison.title())}. {_INTERVALS}{about_oracle}"
        last = "\n".join(_wrapped(shown(line)) for line in below)
        parts = first, tables(scoring, results, oracle, shown), last, _wrapped(shown(scored))
        return "\n\n".join(filter(None, parts))

    printed = text(full_tables if options.all_figures else headline_table, str)
    rows = [result.cells() for result in results]
    _write_results(options, text(full_tables, markdown_text), record, rows, printed)
    if options.plot:
        save_figure(overview(task, results, evaluated, oracle, comparison.title()), options.plot)
        print(f"Drew {options.plot}", file=sys.stderr)
    if options.out:
        write_episodes(options.out, comparison, evaluated)
    if options.gif:
        print(f"Drawing {options.gif}", file=sys.stderr)
        write_gif(options.gif, players, comparison.first_seed, comparison.deterministic)


def _sweep(options: argparse.Namespace, workers: Workers) -> None:
    sweeps = parse_sweeps(options.sweep, names_of(options.env or "RotDOA-v0"))
    comparison, arguments = _comparison(options, sweeps), [sweep.argument for sweep in sweeps]
    points = points_of(sweeps, comparison)
    jobs = [jobs_of(point) for point in points]
    records = [job.record for point in jobs for job in point]
    out = options.out = options.out or Path("results", "-".join(["sweep", *arguments]))
    _require_outputs(options)
    results, record = run_sweep(sweeps, comparison.policies, jobs, out, workers), records[0]
    del record["policies"]
    for key, sweep in zip(("sweep", "second_sweep"), sweeps, strict=False):
        record["settings"].pop(sweep.argument, None)
        record[key] = sweep.as_json()
    record["sha256"] = {name: digest for each in records for name, digest in each["sha256"].items()}
    scoring, title = points[0].scoring(results), comparison.title()
    names = [metric.name for metric in scoring.metrics]  # An info's keys may differ between points.
    results = [result.with_blanks(names) for result in results]
    record["results"] = [result.as_json() for result in results]
    scored = _scored(results, record)

    def text(shown: Callable[[str], str]) -> str:
        table = sweep_table(scoring, results, arguments, shown)
        parts = f"{shown(title)}. {_INTERVALS}", table, _wrapped(shown(scored))
        return "\n\n".join(filter(None, parts))

    _write_results(options, text(markdown_text), record, [r.cells() for r in results], text(str))
    pictures = {"sweep": scoring.sweep_panels}
    pictures |= {re.sub(r"\W", "_", name): (name,) for name in scoring.sweep_figures}
    for name, panels in pictures.items():
        plot = sweep_plot(scoring, panels, results, arguments, title)
        save_figure(plot, out / f"{name}.png", out / f"{name}.pdf")


def _suite(options: argparse.Namespace, workers: Workers) -> None:
    tasks = tasks_of(options)
    rows = rows_from(options.policy or [*REFERENCES, "ppo"], [*NAMES, *PUBLISHED_ROWS])
    tasks = [replace(t, episodes=min(options.episodes or t.episodes, t.episodes)) for t in tasks]
    seeds, is_validation = _training_seeds(options, rows.values()), options.validation
    scoring = SuiteScoring(options.suite, tasks, rows, not options.sample, seeds, is_validation)
    usual_out = Path("results", f"suite-{stored_name(options.suite, is_validation)}")
    out = options.out = options.out or usual_out
    inputs = {Path(policy).expanduser().resolve() for policy in rows.values()}
    if options.tasks and (out / "results.json").resolve() in inputs:
        raise InputError(f"This would replace the result in {out} by a part. Give another --out.")
    _require_outputs(options)
    results = scoring.run(out, workers)
    record = scoring.record() | {"results": [result.as_json() for result in results]}
    pairs = record["probability_of_improvement"] = improvements(results)
    kinds = sorted({actions_text(result.deterministic) for result in results})
    episodes = ", validation episodes (no test score)" * is_validation
    title = f"Suite {options.suite}{episodes}, {' and '.join(kinds)} actions"
    parts = [f"{title}. {_INTERVALS}", *(policy_text(each, len(kinds) > 1) for each in results)]
    if pairs:
        parts.append(improvements_text(pairs, is_validation))
    cells = [row for result in results for row in result.rows()]
    _write_results(options, "\n\n".join(parts), record, cells)
    write_methods_by_tasks(out, results)
    if set(rows.values()) & set(PUBLISHED_ROWS):
        curves = published_curves(options.suite)
        write_text(out / curves.name, curves.read_text(encoding="utf-8"))
    pictures = filter(None, (out / "scores.png", out / "scores.pdf", options.plot))
    save_figure(scores_figure(results, title), *pictures)


def _curves(options: argparse.Namespace, workers: Workers) -> None:
    _refuse_with(options, "--curves", "policy", "seeds", "episodes", "json")
    tasks = [replace(task, episodes=CURVE_EPISODES[task.name]) for task in tasks_of(options)]
    rows = rows_from([*options.curves, "plain-ppo"], ["plain-ppo"])
    rows["plain-ppo"] = str(published_curves(options.suite))
    curves = {name: read_points(source, tasks, not options.sample) for name, source in rows.items()}
    out = options.out = options.out or Path("results", f"suite-{options.suite}-curves")
    _require_outputs(options)
    scoring = SuiteScoring(options.suite, tasks, {}, deterministic=True, is_validation=True)
    scoring.run(out, workers)
    scales = {task.name: task.score for task in scoring.tasks}
    cells = (
        {
            "policy": name,
            **point._asdict(),
            "validation_score": scales[point.task](point.return_mean),
        }
        for name, points in curves.items()
        for point in points
    )
    write_csv(out / "curves.csv", cells)
    title = (
        f"Suite {options.suite}, validation episodes, {actions_text(not options.sample)} actions"
    )
    pictures = filter(None, (out / "curves.png", out / "curves.pdf", options.plot))
    save_figure(curves_figure(curves, scoring.tasks, title), *pictures)


def _paper(options: argparse.Namespace, workers: Workers) -> None:
    for flag in ("env", "policy", "set", "vecnormalize", "sample", "seeds"):
        if getattr(options, flag):
            raise InputError(
                f"--paper uses the paper's own settings and methods. Leave out --{flag}."
            )
    first_episode_seed(options.seed)
    out = options.out = options.out or Path("results", "paper")
    _require_outputs(options)
    _write_results(
        options, *reproduce(out, options.episodes or PAPER_TRIALS, options.seed, workers)
    )


def _require_outputs(options: argparse.Namespace) -> None:
    for path in filter(None, (options.json, options.gif, options.plot)):
        require_writable_file(path)
    if options.out:
        require_writable(options.out)


def _refuse_with(options: argparse.Namespace, given: str, *names: str) -> None:
    for name in names:
        if getattr(options, name):
            raise InputError(f"{flags_of(options)[name]} does not go with {given}. Leave it out.")


def _run(options: argparse.Namespace) -> None:
    checks.optional(checks.integer)("--episodes", options.episodes, 1, MAX_EPISODES)
    if options.plot and (options.sweep or options.paper):
        raise InputError("--sweep and --paper draw their own plots in --out. Leave out --plot.")
    if options.plot:
        require_picture("--plot", options.plot)
    if tasks_of(options):
        _refuse_with(
            options, "--suite", "seed", "vecnormalize", "all_figures", "gif", "sweep", "paper"
        )
        work = _curves if options.curves else _suite
    elif options.validation or options.curves:
        raise InputError("--validation and --curves are for a suite. Add --suite v1.")
    elif options.paper:
        work = _paper
    elif options.sweep:
        work = _sweep
    else:
        work = _compare
    if options.scheduler and work is _compare:
        raise InputError(
            "--scheduler shares out the points of --sweep or --paper, or the runs of --suite. "
            "Give one of them."
        )
    with Workers(options.jobs, options.scheduler) as workers:
        work(options, workers)
    if options.out:
        print(f"Wrote {options.out}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    cached = ""
    if options.sweep or options.suite:
        cached = "Run the same command to go on from what is finished."
    return run_command(partial(_run, options), cached, flags_of(options))
