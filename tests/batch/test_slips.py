"""A slip in a user's task gets a message that names their method."""

import traceback

import gymnasium as gym
import numpy as np
import pytest

from rotdoa_gym import BatchTask, register_task
from tests.own_tasks import Walk

pytestmark = pytest.mark.filterwarnings("ignore:.*Overriding environment")
ZEROS = np.zeros(4)


def play(**methods):
    register_task("Slip-v0", type("Slip", (Walk,), methods))
    envs = gym.make_vec("Slip-v0", 4)
    envs.reset(seed=0)
    envs.step(np.ones(4, int))


def changing(**changes):
    def step(self, state, actions, rng):
        state.update(changes)
        return ZEROS, False, {}

    return step


@pytest.mark.parametrize(
    ("method", "result", "message"),
    [
        (
            "observe",
            np.full((4, 2), 21),
            r"observations of shape \(4, 2\) with 21 at \[0, 0\], outside",
        ),
        ("observe", np.zeros(2), r"observations with shape \(2,\), where \(4, 2\) is needed"),
        ("observe", np.full((4, 2), np.nan), r"observations of shape \(4, 2\) with nan"),
        ("observe", np.zeros((4, 2), complex), "as real numbers, not complex128"),
        ("observe", None, "as real numbers, not None"),
        ("start", {"x": np.zeros(3)}, r"the state's 'x' with shape \(3,\). Its first axis"),
        ("start", {"x": 0.0}, r"the state's 'x' with shape \(\)"),
        ("start", ZEROS, "a dict or a dataclass of arrays"),
        (
            "step",
            (np.array([0, np.nan, 0, 0]), False, {}),
            r"rewards of shape \(4,\) with nan at \[1\]",
        ),
        ("step", (ZEROS[:, None], False, {}), r"rewards with shape \(4, 1\), where \(4,\)"),
        ("step", (ZEROS, ZEROS[:2], {}), r"terminated with shape \(2,\)"),
        ("step", (ZEROS, False, {"snr": 3.0}), r"the info's 'snr' with shape \(\)"),
        ("step", (ZEROS, ZEROS, False, False, {}), "not 5 values"),
    ],
)
def test_a_wrong_result(method, result, message):
    with pytest.raises((ValueError, TypeError), match=f"Slip.{method} .*{message}"):
        play(**{method: lambda *_: result})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x": np.zeros((4, 4))}, r"'x' with rows of shape \(4,\), where start had given it rows"),
        ({"new": ZEROS}, "'new' with rows of shape .*, where start had given it none"),
    ],
)
def test_a_state_that_changes_its_form(changes, message):
    with pytest.raises(ValueError, match=f"Slip.step left the state's {message}"):
        play(step=changing(**changes))


def test_a_wrong_argument_space_or_class():
    with pytest.raises(TypeError, match=r"Walk.__init__ .* argument 'noise_db'. Did you mean"):
        gym.make("Walk-v0", noise_db=3)
    with pytest.raises(TypeError, match=r"Slip.__init__ must set self.observation_space"):
        play(__init__=lambda self: None)
    with pytest.raises(TypeError, match=r"Slip.__init__ needs the argument snr_db"):
        play(__init__=lambda self, snr_db: None)
    with pytest.raises(TypeError, match="needs the method observe and start and step"):
        register_task("Slip-v0", type("Slip", (BatchTask,), {}))
    with pytest.raises(TypeError, match="must be a subclass of BatchTask"):
        register_task("Slip-v0", Walk())


def test_a_users_own_exception_keeps_its_traceback_and_a_reset_is_then_needed():
    def step(self, state, actions, rng):
        return state["missing"]

    register_task("Slip-v0", type("Slip", (Walk,), {"step": step}))
    env = gym.make("Slip-v0")
    env.reset()
    with pytest.raises(KeyError) as caught:
        env.step(0)
    assert traceback.extract_tb(caught.tb)[-1].line == 'return state["missing"]'
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
