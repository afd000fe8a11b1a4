import csv
import json
import socket

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image

from agents.checkpoint import Checkpoint, load_checkpoint
from agents.commands import sweeps
from agents.commands.comparison import Comparison
from agents.commands.evaluate import main
from rotdoa_gym.readers import flight_log
from tests.support import ROOT, python

SWEEP = "--sweep snr_db=-10:10:10 --policy pri random --episodes 20"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, *more):
    assert main([*line.split(), *map(str, more)]) == 0


def results(path):
    with open(path, encoding="utf-8") as file:
        return json.load(file)["results"]


def rows(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_main_job_writes_all_that_is_needed_to_repeat_it(tmp_path, capsys):
    run("--episodes 20 --set theta_deg=85 array_shape=5,6 --json out.json --out here --all-figures")
    record = json.loads((tmp_path / "out.json").read_text("utf-8"))
    names = [
        "fa-root-music",
        "rr-root-music",
        "pri",
        "pri-igss",
        "pri-igss-printed",
        "adaptive",
        "random",
        "ppo",
    ]
    assert (record["format"], [each["policy"] for each in record["results"]]) == (1, names)
    assert gym.make(record["env"], **record["settings"]).unwrapped.settings.array_shape == (5, 6)
    assert "numba" in record["versions"]
    assert "not a policy" in record["reference"]["label"]
    assert capsys.readouterr().out == (tmp_path / "here/table.md").read_text("utf-8")
    episodes = rows("here/episodes.csv")
    assert (
        len(episodes),
        len({(row["episode"], row["phi_deg"], row["snr_db"]) for row in episodes}),
    ) == (160, 20)
    assert Image.open("here/error_vs_time.png").width > 800


@pytest.mark.slow
def test_every_tracker_runs_on_the_real_flight_with_the_real_antenna(real_data):
    files = f"flight={real_data}/UAV_Rot.csv", f"element={real_data}/B800A065-18-0E.pln"
    run("--env rotdoa-track-v0 --episodes 4 --out here --set station=50.2975,-30.9,700", *files)
    on_target = {each["policy"]: each["on_target_rate"] for each in results("here/results.json")}
    assert list(on_target) == ["hold", "pri-follow", "predictive", "random", "ppo"]
    assert on_target["predictive"] > 0.8 > on_target["hold"]
    assert Image.open("here/track.png").height > 1000


def test_a_comparison_reads_its_flight_log_once(tmp_path, monkeypatch):
    (tmp_path / "log.csv").write_text("t,x,y,z\n0,0,100,50\n2,20,100,50")
    reads, read = [], flight_log.read_text
    monkeypatch.setattr(flight_log, "read_text", lambda *given: reads.append(1) or read(*given))
    run(
        "--env RotDOA-Track-v0 --episodes 2 --out here --policy hold ppo --set",
        f"flight={tmp_path}/log.csv",
    )
    assert len(reads) == 1


def test_the_command_says_what_it_read_and_records_a_flight_of_arrays(tmp_path, capsys):
    (tmp_path / "log.csv").write_text("a:b,p[0],p[1],p[2]\n0,100,0,-50\n2000,100,20,-50")
    (tmp_path / "mine.py").write_text("FLIGHT = [0, 2], [[0, 100, 50], [20, 100, 50]]")
    line = "--env RotDOA-Track-v0 --policy hold --episodes 2 --set"
    run(
        line,
        "flight=log.csv",
        "flight_columns=time:a:b (ms),north:p[0],east:p[1],down:4",
        "--json",
        "a",
    )
    assert (
        "(time 'a:b' in ms, east 'p[1]', north 'p[0]', up -'p[2]'): 2 fixes over 2.0 s, "
        "range 112 to 114 m, height 50 to 50 m"
    ) in capsys.readouterr().err
    run(line, "flight=mine:FLIGHT", "--json", "b")
    assert results("a") == results("b")
    record = json.loads((tmp_path / "b").read_text("utf-8"))
    assert record["sha256"]["flight"] in record["settings"]["flight"]


def test_a_baseline_cut_short_by_the_clock_is_pointed_out(capsys):
    run("--policy pri-igss --episodes 3 --set time_limit_s=3")
    assert "100% of the episodes of pri-igss ran into time_limit_s" in capsys.readouterr().out


def test_the_first_screen_is_one_table_and_a_sentence(tmp_path, capsys):
    run("--episodes 100 --json out.json --plot new/picture.png")
    output, record = capsys.readouterr(), json.loads((tmp_path / "out.json").read_text("utf-8"))
    lines = output.out.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 100
    assert sum(line.startswith("| --") for line in lines) == 1
    (said,), returns = (
        record["verdicts"],
        {r["policy"]: r["return_mean"] for r in record["results"]},
    )
    assert " ".join(lines).endswith(said)
    lead = float(said.partition("ppo beats pri-igss by ")[2].split()[0])
    assert lead == pytest.approx(returns["ppo"] - returns["pri-igss"], abs=0.005)
    assert "adaptive" in said
    assert "\r" not in output.err
    assert output.err.endswith("Drew new/picture.png\n")
    assert Image.open("new/picture.png").width > 1000


def test_several_uavs_are_scored_and_drawn(capsys):
    line = "--env RotDOA-Multi-v0 --episodes 2 --set time_limit_s=1 --policy spin ppo"
    run(line, "--out", "here", "--gif", "a.gif")
    table = capsys.readouterr().out
    assert all(
        word in table for word in ("GOSPA", "false tracks", "| oracle", "array for each UAV")
    )
    assert (Image.open("here/tracks.png").height > 500, Image.open("a.gif").n_frames) == (True, 8)


def test_an_empty_sky_is_scored():
    run("--env RotDOA-Multi-v0 --episodes 2 --set time_limit_s=1 uavs=0 --json a --plot a.png")
    assert {(each["return_mean"], each["on_target_rate"]) for each in results("a")} == {(0, None)}


def test_a_gif_shows_the_policies_side_by_side():
    run("--policy fa-root-music pri --episodes 2 --gif a.gif")
    with Image.open("a.gif") as gif:
        assert (gif.size, gif.n_frames > 5) == ((960, 480), True)


@pytest.mark.slow
def test_the_paper_makes_six_figures_and_the_costs(tmp_path):
    run("--paper --episodes 1 --jobs 1")
    folder = tmp_path / "results/paper"
    names = {path.stem for path in folder.glob("*.png")}
    assert len(names) == 6
    assert all(
        (folder / f"{name}.pdf").is_file() and "crlb_deg" in rows(folder / f"{name}.csv")[0]
        for name in names
    )
    costs = {row["policy"]: float(row["operations"]) for row in rows(folder / "cost.csv")}
    assert costs == {"rr-root-music": 40_408_830, "pri-igss": 38_812_263, "pri": 1_572_753}


@pytest.mark.slow
def test_a_sweep_is_the_same_on_one_core_two_cores_and_a_dask_cluster(tmp_path, monkeypatch):
    from distributed import LocalCluster

    (tmp_path / "mine.npz").write_bytes((ROOT / "agents/shipped/RotDOA-v0.npz").read_bytes())
    line = f"{SWEEP} --policy mine.npz"
    run(line, "--jobs", 1, "--out", "one")
    run(line, "--jobs", 2, "--out", "two")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    monkeypatch.chdir(ROOT)  # The workers start somewhere else.
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        monkeypatch.chdir(tmp_path)
        run(line, "--scheduler", cluster.scheduler_address, "--out", "dask")
        assert cluster.scheduler.n_tasks >= 3
    assert (
        results("one/results.json") == results("two/results.json") == results("dask/results.json")
    )
    assert [each["value"] for each in results("one/results.json")] == [-10] * 3 + [0] * 3 + [10] * 3


def test_an_interrupted_sweep_goes_on_and_a_changed_one_starts_anew(monkeypatch):
    computed, compute = [], sweeps._play

    def interrupt_the_second(point, threads):
        computed.append(point.arguments["snr_db"])
        if len(computed) == 2:
            raise KeyboardInterrupt
        return compute(point, threads)

    monkeypatch.setattr(sweeps, "_play", interrupt_the_second)
    assert main([*SWEEP.split(), "--jobs", "1"]) == 130
    run(SWEEP, "--jobs", 1)
    run(SWEEP, "--jobs", 1, "--seed", 1)
    assert computed == [-10, 0, 0, 10, -10, 0, 10]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--policy pri-igs", "Did you mean 'pri-igss'? Known: fa-root-music"),
        ("--policy nowhere:Policy", "Cannot import"),
        ("--policy json:nothing", "has no 'nothing'"),
        ("--policy ppo --set probes_per_axis=2", "does not fit"),
        ("--env RotDOA-v1", "Did you mean 'RotDOA-v0'"),
        ("--set snr=3", "Did you mean 'snr_db'"),
        ("--set snr_db", "NAME=VALUE"),
        ("--set snr_db=nan", "snr_db must be from"),
        ("--episodes 0", "--episodes must be from 1"),
        ("--seed -1", "seed must be from 0"),
        ("--sweep snr_db=5:0:1", "no points"),
        ("--sweep snr_db=0:1:1e-9", "past the limit"),
        ("--sweep snr_db=0:100:50", "snr_db must be from"),
        ("--paper --policy pri", "Leave out --policy"),
        ("--plot picture.doc", "--plot takes a .png"),
        ("--out taken/folder", "Cannot write"),
        ("--json taken/out.json", "Cannot write"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(line, message, tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(line.split()) == 2
    output = capsys.readouterr()
    assert (output.out, output.err.count("\n")) == ("", 1)
    assert message in output.err


@pytest.mark.slow
def test_an_unreachable_scheduler_fails_before_any_work(tmp_path, capsys):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held but not listening, so it refuses.
        assert main([*SWEEP.split(), "--scheduler", f"127.0.0.1:{ours.getsockname()[1]}"]) == 2
    assert "Cannot use the Dask scheduler" in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_a_fault_in_a_users_policy_names_its_line(tmp_path):
    (tmp_path / "mine.py").write_text(
        "class P:\n    def predict(self, *a, **k):\n        return 1 / 0\n"
    )
    done = python(ROOT / "evaluate.py", "--policy", "mine:P", check=False)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "mine.py, line 3, with ZeroDivisionError" in done.stderr


def test_a_users_text_stays_text_in_tables_and_plots(tmp_path):
    name = "=a|$\\frac$.npz"
    (tmp_path / name).write_bytes((ROOT / "agents/shipped/RotDOA-v0.npz").read_bytes())
    run("--episodes 3 --out here --policy", name)
    assert (
        rows("here/table.csv")[0]["policy"] == rows("here/episodes.csv")[0]["policy"] == f"'{name}"
    )
    assert r"| =a\|\$\\frac\$.npz |" in (tmp_path / "here/table.md").read_text("utf-8")


def test_a_sweep_takes_names_and_a_second_argument_and_has_the_bound(tmp_path):
    esprit = f"{ROOT / 'examples/own_estimator.py'}:esprit"
    line = "--policy fa-root-music --episodes 200 --jobs 1 --set theta_deg=0 --out o"
    run(line, "--sweep", "snr_db=0,20", "--sweep", f"estimator=root-music,{esprit}")
    found = results("o/results.json")
    assert [(each["value"], each["second_value"]) for each in found] == [
        (snr_db, name) for snr_db in (0, 20) for name in ("root-music", esprit)
    ]
    for each in found:
        bound_deg = np.degrees(
            np.sqrt(12 / (512 * 49 * 48 * np.pi**2 * 10 ** (1 + each["value"] / 10)))
        )
        assert each["crlb_deg"] == pytest.approx(bound_deg)
        assert each["boresight_bound_deg"] == pytest.approx(bound_deg / np.sqrt(30))
    assert found[0]["angle_rmse_deg"] < found[1]["angle_rmse_deg"]
    assert (tmp_path / "o/angle_rmse_deg.png").is_file()


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("site=munich, florence", ["munich", "florence"]),
        ("snr_db=(-30,-20),5", [[-30, -20], 5]),
        ("jammer_db=none,40", [None, 40]),
        ("array_shape=3,(4,6)", [(3, 3), [4, 6]]),
    ],
)
def test_a_sweeps_values_read_as_those_of_set_do(text, arguments):
    points = sweeps.points_of(sweeps.parse_sweeps([text]), Comparison("RotDOA-v0", {}, (), 1, 0))
    assert [point.arguments[text.partition("=")[0]] for point in points] == arguments


def test_the_verdict_says_to_sample_when_the_likeliest_action_stalls(tmp_path, capsys):
    (tmp_path / "stalls.py").write_text(
        "import numpy as np\n"
        "class Policy:\n"
        "    def predict(self, observation, deterministic=True):\n"
        "        draws = np.random.random(len(observation))\n"
        "        return np.where(deterministic | (draws < 0.5), 7, 8)\n"
    )
    line = "--policy stalls.py:Policy --episodes 8 --set time_limit_s=3 --no-oracle --json out.json"
    for flags, is_told in (("", True), ("--sample", False)):
        run(f"{line} {flags}")
        record = json.loads((tmp_path / "out.json").read_text("utf-8"))
        assert record["deterministic"] == is_told
        assert ("try --sample" in record["verdicts"][0]) == is_told
        assert "reference" not in record and "oracle" not in capsys.readouterr().out


def test_a_folder_of_seeds_is_one_row(tmp_path, capsys):
    about = load_checkpoint(ROOT / "agents/shipped/RotDOA-v0.npz").description
    for seed, env_id in ((0, "RotDOA-v0"), (7, "RotDOA-Weak-v0")):
        (tmp_path / f"runs/seed-{seed}").mkdir(parents=True)
        weights = load_checkpoint(ROOT / f"agents/shipped/{env_id}.npz").arrays
        Checkpoint(about, weights).save(tmp_path / f"runs/seed-{seed}/best.npz")
    run("--policy runs runs/seed-0 runs/seed-7 --episodes 50 --out o")
    both, *each = results("o/results.json")
    returns = [result["return_mean"] for result in each]
    assert both["training_seeds"] == pytest.approx({"0": returns[0], "7": returns[1]})
    assert both["return_mean"] == pytest.approx(np.mean(returns))
    low, high = both["difference"]["ci95"]["return_mean"]
    assert high - low > abs(returns[0] - returns[1])
    seeds = [row["training_seed"] for row in rows("o/episodes.csv")]
    assert seeds == ["0"] * 50 + ["7"] * 50 + [""] * 100
    (tmp_path / "runs/seed-7/best.npz").unlink()
    assert main(["--policy", "runs"]) == 2
    assert "seed-7 is not a run's folder" in capsys.readouterr().err


def test_a_sweep_reads_only_its_own_sites_and_may_supply_what_set_needs(capsys):
    run("--env RotDOA-City-v0 --policy survey --episodes 2 --jobs 1 --sweep site=munich,etoile")
    printed = capsys.readouterr().err
    assert "Read munich" in printed and "Read etoile" in printed and "florence" not in printed
    line = "--env RotDOA-Track-v0 --policy hold --episodes 2 --set station=47,8,500 time_limit_s=1"
    run(line, "--sweep", f"flight={ROOT / 'examples/flight.csv'}")
