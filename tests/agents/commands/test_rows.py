"""--policy NAME=POLICY."""

import json
from pathlib import Path

import pytest

from agents.commands.evaluate import main
from agents.commands.rows import rows_from


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_name_is_split_off_and_a_path_keeps_its_signs():
    Path("runs/lr=3").mkdir(parents=True)
    for name in ("a=b.zip", "c=d.py"):
        Path(name).touch()
    texts = ["runs/lr=3", "γ=0.9=runs/lr=3", "a=b", "c=d.py:f", "Ours=PPO", "runs/lr=4", "A/B=x:y"]
    assert rows_from(texts, ["ppo"]) == {
        **{text: text for text in ("runs/lr=3", "a=b", "c=d.py:f", "runs/lr=4")},
        "γ=0.9": "runs/lr=3",
        "Ours": "ppo",
        "A/B": "x:y",
    }
    assert rows_from(["r*/lr*"], []) == {"runs/lr=3": "runs/lr=3"}
    for texts in (["A=ppo", "A=x:y"], ["ppo=x:y"]):
        with pytest.raises(ValueError, match="the name of another policy"):
            rows_from(texts, ["ppo"])


@pytest.mark.parametrize("more", [[], ["--sweep", "snr_db=0,1"]], ids=["one", "sweep"])
def test_a_rows_name_is_in_every_file_and_stays_text(more):
    line = "--policy *Ours*=ppo Paper=pri-igss --episodes 4 --jobs 1 --out o"
    assert main([*line.split(), *more]) == 0
    record = json.loads(Path("o/results.json").read_text("utf-8"))
    assert [each["policy"] for each in record["results"][:2]] == ["*Ours*", "Paper"]
    assert (record["paired_with"], record["sources"]["*Ours*"]) == ("Paper", "ppo")
    assert "*Ours*" in Path("o/table.csv").read_text("utf-8")
    table = Path("o/table.md").read_text("utf-8")
    assert r"\*Ours\*" in table and "*Ours*" not in table
