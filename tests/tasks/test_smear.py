"""The example of a sampler that turns during a dwell."""

from types import SimpleNamespace

import numpy as np
import pytest

from examples import smeared_dwells
from rotdoa_gym import model
from rotdoa_gym.physics.arrays import PlanarArray
from rotdoa_gym.physics.geometry import to_local
from tests.support import columns_of, steering


@pytest.mark.parametrize(("focus", "sharp"), [("jammer", 1), ("boresight", 0)])
def test_only_the_focus_keeps_one_response_through_a_turn(focus, sharp):
    directions = np.array([model.direction(-9, 0), model.direction(50, 0)])
    local = np.transpose(to_local(np.radians(9), 0, directions.T))
    dwell = SimpleNamespace(
        responses=np.array([steering(x, z) for x, _, z in local]),
        direction=directions,
        rng=object(),
        array=PlanarArray((7, 7), 0.5),
        beta_deg=0,
    )
    sampler = smeared_dwells.SmearedDwells(focus)
    for dwell.alpha_deg, dwell.elapsed_s in ((0, 0), (9, 0.05)):
        parts = sampler.responses_by_part(dwell)
    np.testing.assert_allclose(parts[:, sharp], [dwell.responses[sharp]] * 16, atol=1e-12)
    # The two u_x move at rates in the ratio cos 59°, so the other's sweeps through this much.
    swept = np.radians(9) * 15 / 16 * (1 - np.cos(np.radians(59)))
    steps = np.angle(parts[:, 1 - sharp, 1] / parts[:, 1 - sharp, 0]) / np.pi
    assert np.ptp(steps) == pytest.approx(swept, rel=0.01)


@pytest.mark.slow
def test_a_focus_on_the_jammer_scores_nearly_as_the_model_does_and_one_on_boresight_does_not():
    model, jammer, boresight = (
        columns_of("spin", 8, "RotDOA-Multi-v0", time_limit_s=10, sampler=each)["return"].mean()
        for each in (
            smeared_dwells.unsmeared,
            smeared_dwells.on_jammer,
            smeared_dwells.on_boresight,
        )
    )
    assert model - 0.8 < jammer < model + 0.2
    assert boresight < model - 4
