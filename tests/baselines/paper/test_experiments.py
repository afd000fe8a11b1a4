import pytest

from baselines.paper.experiments import Trial, run_trial


def defined(summary):
    return {name: value for name, value in summary.cells().items() if value is not None}


@pytest.mark.parametrize("scene", [(5, -5, 3), (175, -15, 1), (125, 35, 4)])
def test_pri_read_from_pri_igss_is_pri_played(scene):
    pri, traced = Trial("pri", *scene), frozenset([Trial("pri", *scene)])
    played, read = (run_trial(40, 0, traced, Trial(n, *scene))[pri] for n in ("pri", "pri-igss"))
    assert read.dwells_mean == played.dwells_mean
    for ours, theirs in zip(
        *([each.summary, *each.iterations] for each in (read, played)), strict=True
    ):
        assert defined(ours) == pytest.approx(defined(theirs), rel=1e-9)


def test_the_last_iteration_is_the_trials_end():
    trial = Trial("rr-root-music", 175)
    found = run_trial(40, 0, frozenset([trial]), trial)[trial]
    assert found.iterations[0].figures["lost_rate"] == 1
    assert found.iterations[-1].cells() == found.summary.cells(["theta_rmse_deg", "lost_rate"])
