"""The manual's examples run, its links lead somewhere, and its tables leave nothing out."""

import argparse
import dataclasses
import math
import pkgutil
import re
import shlex
import shutil
import tomllib
from importlib import import_module

import gymnasium as gym
import pytest

from agents import load_policy
from agents.commands import bearings, evaluate, station, train
from rotdoa_gym import __version__, read_observation
from rotdoa_gym.evaluation.lanes import env_ids
from tests.release.test_promises_1_3 import MODULES
from tests.support import ROOT, python, scores

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
# The same commands, made brief. Later options override earlier ones.
BRIEF = {
    "evaluate.py": (evaluate, "--episodes 2 --jobs 1"),
    "train.py": (train, "--steps 64 --jobs 1 --hyper n_envs=2 batch_size=64"),
}
BRIEF_EPISODES = {evaluate: " --set time_limit_s=1", train: " --set time_limit_s=0.5"}
BRIEF_SUITE = dict.fromkeys((evaluate, train), " --tasks fix")
AS_WRITTEN = {"rotdoa-station": station, "rotdoa-bearings": bearings}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:python|sh)")], ids=lambda page: page.name
)
@pytest.mark.slow
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["python"] and words[1] in BRIEF:
            command, brief = BRIEF[words[1]]
            options = command.build_parser().parse_args(words[2:])
            if options.suite:
                brief += BRIEF_SUITE[command]
            elif (options.env or "RotDOA-v0") in env_ids():
                brief += BRIEF_EPISODES[command]
            if {"plain-ppo", "--curves"} & set(words):  # They go only with their own episodes.
                brief = brief.replace("--episodes 2", "")
            # These need a cluster or a user's file, or take long, and have tests of their own.
            if not re.search(r"--paper|--scheduler|--gif|UAV_Rot", line):
                assert command.main(words[2:] + brief.split()) == 0, line
        elif words and words[0] in AS_WRITTEN:
            assert AS_WRITTEN[words[0]].main(words[1:]) == 0, line
    namespace = {}
    for code in blocks(page, "python"):
        exec(code, namespace)


def commands(page):
    """The words of each command on a page, in a fenced block or an indented one."""
    text = page.read_text("utf-8").replace("\\\n", "")
    for name, value in re.findall(r'^ *([A-Z]+)="(.*)"$', text, re.M):
        text = text.replace(f"${name}", value)
    lines = re.findall(r"^(?: {4})?((?:python3?|rotdoa-\w+) .*?)(?: &)?$", text, re.M)
    return [shlex.split(line, comments=True) for line in lines]


class FlagsParsedError(Exception):
    """It ends a script once that has accepted its flags."""


def parse_flags(words, monkeypatch):
    """Give a command's words to its own parser, and run none of it."""
    parse_args = argparse.ArgumentParser.parse_args

    def parse_and_stop(parser, arguments=None):
        parse_args(parser, arguments or flags)
        raise FlagsParsedError

    name, *flags = words[words[0].startswith("python") + (words[1] == "-m") :]
    if name.startswith("examples/"):  # It may need packages that we do not install.
        declared = re.findall(r'"(--[\w-]+)"', (ROOT / name).read_text("utf-8"))
        assert {flag for flag in flags if flag.startswith("--")} <= set(declared)
    elif name == "install.py":
        project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
        assert set(flags) <= set(project["optional-dependencies"])
    elif name not in ("venv", "pip"):
        name = name.removeprefix("rotdoa-").removesuffix(".py")
        module = import_module(name if "." in name else f"agents.commands.{name}")
        if flags:
            with monkeypatch.context() as patch, pytest.raises(FlagsParsedError):
                patch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)
                module.main()


def test_every_command_has_only_flags_that_exist(monkeypatch):
    every = [words for page in PAGES for words in commands(page)]
    assert len(every) > 50
    for words in every:
        parse_flags(words, monkeypatch)
    with pytest.raises(SystemExit):
        parse_flags(["python", "-m", "benchmarks.bearings", "--gigabytes", "2"], monkeypatch)


@every_page
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], anchor


@pytest.mark.parametrize(
    "env_id",
    [f"RotDOA-{name}v0" for name in ("", "Uncalibrated-", "City-", "Moving-", "Track-", "Multi-")],
)
def test_an_environments_page_names_every_argument_field_and_info_key(env_id):
    env = gym.make(env_id)
    observation, info = env.reset(seed=0)
    also = ["rotdoa-v0.md"] * any(name in env_id for name in ("Uncalibrated", "City", "Moving"))
    text = "".join(
        (ROOT / "docs" / name).read_text("utf-8")
        for name in (f"{env_id.lower()}.md", "environments.md", *also)
    )
    names = [*dataclasses.asdict(env.unwrapped.settings), *read_observation(observation), *info]
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_page_of_the_elements_names_every_argument_field_and_info_key():
    env = gym.make("RotDOA-Elements-v0")
    fields = read_observation(env.reset(seed=0)[0], env)
    names = [*env.unwrapped.arguments, *fields, *env.step(env.action_space.sample())[4]]
    text = (ROOT / "docs/rotdoa-elements-v0.md").read_text("utf-8")
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize(
    ("words", "pattern", "low", "high"),
    [
        (["own_reward.py"], r"pri-igss: (\S+)", 6, 9),
        (["own_estimator.py"], r"esprit: .* ratio (\S+)", 1, 2),
        (["smeared_dwells.py"], r"on jammer: return (\S+)", 3, 5),
        (["own_channel.py"], r"pri-igss: .* becomes (\S+)°", 0.01, 1),
        # Untrained, it is 17° off, and Root-MUSIC is 0.06° off.
        (["learned_estimator.py", 200], r"network: median error (\S+)°", 0.2, 0.7),
        # The ratio of two means of 24,000 squares has a standard error of 1.3%, here 0.6 points.
        (["movable_elements.py"], r" 55.3% less.*\nBy simulation .* (\S+)% less", 53, 57.6),
        (["own_task.py"], r"Seed 5: (\S+)° off", 0, 0.5),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
@pytest.mark.slow
def test_the_example_scripts_run(words, pattern, low, high, tmp_path):
    printed = python(ROOT / "examples" / words[0], *words[1:], cwd=tmp_path).stdout
    assert low < float(re.search(pattern, printed)[1]) < high


@pytest.mark.slow
def test_the_training_example_learns_and_saves_what_it_learned(tmp_path):
    printed = python(ROOT / "examples/train_sb3.py", 16_384, cwd=tmp_path).stdout
    first, *_, last = map(float, re.findall(r"ep_rew_mean +\| (\S+)", printed))
    # Each is a mean of 100 episodes whose returns spread by under 5, so 2 is three sigmas.
    assert last > first + 2
    assert "ppo: return" in printed
    assert load_policy(tmp_path / "ppo_rotdoa.zip", gym.make("RotDOA-v0")).num_timesteps == 16_384


@pytest.mark.parametrize(("theta_deg", "snr_db"), [(85, -5), (85, 15), (175, -5)])
@pytest.mark.slow
def test_the_method_in_one_file_is_as_accurate_as_the_environments(theta_deg, snr_db):
    script, trials, episodes = ROOT / "examples/pri_igss.py", 150, 1500
    assert not re.search(r"import.*(rotdoa|baselines|agents)", script.read_text("utf-8"))
    printed = python(script, f"--theta-deg={theta_deg}", f"--snr-db={snr_db}", f"--trials={trials}")
    rmse_deg, bound_deg = map(float, re.findall(r"([\d.]+)°", printed.stdout))
    ours = scores("pri-igss", episodes, theta_deg=theta_deg, phi_deg=45, snr_db=snr_db)
    # The RMS of n normal errors has a relative standard deviation of 1 / √(2n).
    tolerance = 3.5 * math.sqrt(1 / (2 * trials) + 1 / (2 * episodes))
    assert rmse_deg == pytest.approx(ours["theta_rmse_deg"], rel=tolerance)
    assert bound_deg == pytest.approx(ours["boresight_bound_deg"] / math.sqrt(2), rel=0.02)


@pytest.mark.parametrize(
    ("page", "start", "end"),
    [("paper.md", "## From equation", "\n## "), ("architecture.md", "| | Function", "\n\n")],
)
def test_the_tables_of_functions_name_only_those_that_exist(page, start, end):
    text = (ROOT / "docs" / page).read_text("utf-8").partition(start)[2].partition(end)[0]
    references = re.findall(r"`((?:\w+\.)+\w+)`", text)
    assert len(references) > 10
    for reference in references:
        pkgutil.resolve_name("rotdoa_gym." * (not reference.startswith("baselines")) + reference)


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_site_has_every_page_module_and_command():
    menu, reference, options = (
        (ROOT / "docs" / name).read_text("utf-8").split()
        for name in ("index.md", "reference.rst", "commands.rst")
    )
    assert {page.stem for page in PAGES} - set(menu) == {"README", "index"}
    assert {*MODULES, "rotdoa_gym.model"} <= set(reference)
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]
    assert {target.partition(":")[0] for target in scripts.values()} <= set(options)
