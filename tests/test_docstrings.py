"""`help()` is enough to use every public name."""

import inspect
import re

import pytest

import agents
import baselines
import rotdoa_gym
from rotdoa_gym import evaluation, model, station
from rotdoa_gym.readers.docstrings import arguments_from, explained_arguments
from tests.support import python

PUBLIC = [
    getattr(module, name)
    for module in (rotdoa_gym, model, evaluation, station, baselines, agents)
    for name in module.__all__
    if name not in ("Action", "DeviceError")
] + [rotdoa_gym.RotatableArrayEnv.reset, rotdoa_gym.RotatableArrayEnv.step]
PUBLIC += [station.Station.fix, station.Station.follow, station.Station.calibrate]


def arguments_of(public):
    if hasattr(public, "task_type"):
        return ["render_mode", *public.task_type.settings_type.names()]
    return [name for name in inspect.signature(public).parameters if name != "self"]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_every_argument_is_explained_and_no_other(public):
    assert list(explained_arguments(public)) == arguments_of(public)
    if inspect.isfunction(public) and inspect.signature(public).return_annotation is not None:
        assert "Returns:\n" in public.__doc__
    if inspect.isfunction(public) or hasattr(public, "task_type"):
        assert "Raises:\n" in public.__doc__
    assert not re.search(r"Returns:\n.*: ", public.__doc__)  # The site would take it for a type.
    assert "docs/" not in public.__doc__


def test_every_action_is_explained():
    assert [each.name for each in rotdoa_gym.Action if each.name not in each.__doc__] == []


def test_an_argument_that_nothing_explains_stays_unexplained():
    @arguments_from(rotdoa_gym.estimate_direction)
    def function(spacing, own, forgotten):
        """Summary.

        Args:
            own: Its text,
                on two lines.
        """

    expected = {"spacing": "Between elements, in wavelengths.", "own": "Its text, on two lines."}
    assert explained_arguments(function) == expected


def test_an_environment_gives_its_own_meanings_limits_and_defaults():
    phase = explained_arguments(rotdoa_gym.UncalibratedEnv)["phase_error_deg"]
    assert phase.endswith("phase error. From 0 to 180. Default: 10.")
    assert "from 100 m" in explained_arguments(rotdoa_gym.MultiEnv)["snr_db"]


def test_the_packages_import_with_their_docstrings_stripped():
    assert python("-B", "-OO", "-c", "import agents; print(agents.__doc__)").stdout == "None\n"
