"""The manual's examples run, its links lead somewhere, and its tables leave nothing out."""

import dataclasses
import pkgutil
import re
import shlex
import shutil

import gymnasium as gym
import pytest

from agents.commands import bearings, evaluate, station, train
from rotdoa_gym import __version__, read_observation
from tests.support import ROOT, python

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
            is_suite = command.build_parser().parse_args(words[2:]).suite
            brief += BRIEF_SUITE[command] if is_suite else BRIEF_EPISODES[command]
            # These need a cluster or a user's file, or take long, and have tests of their own.
            if not re.search(r"--paper|--scheduler|--gif|UAV_Rot", line):
                assert command.main(words[2:] + brief.split()) == 0, line
        elif words and words[0] in AS_WRITTEN:
            assert AS_WRITTEN[words[0]].main(words[1:]) == 0, line
        elif words[:2] == ["python", "-m"]:
            assert (ROOT / f"{words[2].replace('.', '/')}.py").is_file()
    namespace = {}
    for code in blocks(page, "python"):
        exec(code, namespace)


@every_page
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], anchor


@pytest.mark.parametrize(
    "env_id", [f"RotDOA-{name}v0" for name in ("", "Uncalibrated-", "City-", "Track-", "Multi-")]
)
def test_an_environments_page_names_every_argument_field_and_info_key(env_id):
    env = gym.make(env_id)
    observation, info = env.reset(seed=0)
    also = ["rotdoa-v0.md"] * ("Uncalibrated" in env_id or "City" in env_id)
    text = "".join(
        (ROOT / "docs" / name).read_text("utf-8")
        for name in (f"{env_id.lower()}.md", "environments.md", *also)
    )
    names = [*dataclasses.asdict(env.unwrapped.settings), *read_observation(observation), *info]
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize(
    ("words", "pattern", "low", "high"),
    [
        (["own_reward.py"], r"pri-igss: (\S+)", 6, 9),
        (["train_sb3.py", 1], r"pri-igss: return (\S+),", 8, 11),
        (["own_estimator.py"], r"esprit: .* ratio (\S+)", 1, 2),
        (["own_channel.py"], r"pri-igss: .* becomes (\S+)°", 0.01, 1),
        # Untrained, it is 17° off, and Root-MUSIC is 0.06° off.
        (["learned_estimator.py", 200], r"network: median error (\S+)°", 0.2, 0.7),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
@pytest.mark.slow
def test_the_example_scripts_run(words, pattern, low, high, tmp_path):
    printed = python(ROOT / "examples" / words[0], *words[1:], cwd=tmp_path).stdout
    assert low < float(re.search(pattern, printed)[1]) < high


def test_the_papers_equations_lead_to_functions_that_exist():
    text = (ROOT / "docs/paper.md").read_text("utf-8").partition("## From equation")[2]
    references = re.findall(r"`((?:\w+\.)+\w+)`", text)
    assert len(references) > 20
    for reference in references:
        pkgutil.resolve_name("rotdoa_gym." * (not reference.startswith("baselines")) + reference)


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
