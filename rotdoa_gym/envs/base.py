"""What single and vector environments share: their arguments, as attributes."""

import inspect
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

from rotdoa_gym.envs.core import Core
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.rendering.view import View
from rotdoa_gym.envs.settings import Settings

_UNSET = object()
# These became arguments in release 1.4, and an earlier subclass may well have such an attribute.
_LATER_ARGUMENTS = ("positions", "probes")


def _is_method(value: object) -> bool:
    """Whether a class's attribute is a method or a property, and no value for an argument."""
    if inspect.isfunction(value):
        return list(inspect.signature(value).parameters)[:1] == ["self"]
    return hasattr(value, "__get__") and not callable(value)


class EnvBase:
    """Setting an argument's attribute takes effect or raises, in a subclass too.

    A user's subclass may still keep a value of another kind under such a name, as in
    `self.reward = 0`. Our own classes may not, and say so with `built_in=True`.
    """

    task_type: ClassVar[type[KernelTask]]
    task: KernelTask
    _core: Core
    _is_built_in: ClassVar[bool]

    def __init_subclass__(cls, built_in: bool = False, **options: object):
        super().__init_subclass__(**options)
        cls._is_built_in = built_in

    @property
    def settings(self) -> Settings:
        """The checked arguments, as a frozen dataclass. Where lanes differ, the first one's."""
        return self._core.task.settings

    def view(self, lane: int = 0) -> View:
        """Take a snapshot of a lane, with all that a frame shows."""
        return self._core.view(lane)

    def vary(self, lanes: Sequence[int], arguments: Mapping[str, object]) -> None:
        """Give some lanes other hardware or scenes, as domain randomisation does.

        Args:
            lanes: A list of their indices. A single environment has the one lane 0.
            arguments: New values of any of `settings.scene_options` and `Settings.lane_options`.
                Reset the lanes afterwards, since some take effect only then.

        Raises:
            TypeError: `lanes` is no list, or `arguments` is no mapping.
            ValueError: A lane does not exist, or an argument cannot differ between lanes.
        """
        self._core.vary(lanes, arguments)
        self._refresh_attributes(arguments)

    def _start(self, arguments: Mapping[str, object], lanes: object, threads: object) -> None:
        """Make the task and its core. Arguments win over what a subclass has set as attributes."""
        presets = self._presets(arguments)
        self.task = self.task_type(presets | dict(arguments))
        self._core = Core(self.task, lanes, threads)
        vars(self).update(presets)  # Or a function in the class would read as a bound method.
        self._refresh_attributes(arguments)

    def _presets(self, arguments: Mapping[str, object]) -> dict[str, object]:
        """The arguments that a subclass has set as attributes, of the class or of this object."""
        presets = {}
        for name in self.task_type.settings_type.names():
            value = inspect.getattr_static(self, name, _UNSET)
            if isinstance(value, staticmethod):
                value = value.__func__
            if name not in vars(self) and _is_method(value):
                if name not in arguments:
                    warnings.warn(
                        f"{type(self).__name__}.{name} is a method or a property, and is not used "
                        f"as the argument {name}. To use it, pass {name}=self.{name} to __init__.",
                        stacklevel=4,
                    )
            elif value is not _UNSET and not self._is_subclass_own(name, value):
                presets[name] = value
        return presets

    def _refresh_attributes(self, names: Iterable[str]) -> None:
        """Give a subclass's attributes the values that these arguments now have."""
        for name in names:
            if name in vars(self) and not self._is_subclass_own(name, vars(self)[name]):
                vars(self)[name] = getattr(self.settings, name)

    def _is_argument(self, name: str) -> bool:
        return name in self.task_type.settings_type.__dataclass_fields__ and "_core" in vars(self)

    def _is_subclass_own(self, name: str, value: object) -> bool:
        """Whether a subclass is keeping a value of its own, of a kind that no argument has."""
        settings_type = self.task_type.settings_type
        if self._is_built_in:
            return False
        if name in _LATER_ARGUMENTS and "_core" in vars(self):
            return True
        if isinstance(getattr(settings_type, name), str):
            return not (isinstance(value, str | os.PathLike) or callable(value))
        try:
            settings_type.checked(name, value)
        except (TypeError, ValueError) as error:
            return isinstance(error, TypeError) or name in _LATER_ARGUMENTS
        return False

    def set_wrapper_attr(self, name: str, value: object, *, force: bool = True) -> bool:
        """Set an attribute. A scene's argument holds from the next episode. Others raise."""
        if force or hasattr(self, name):
            setattr(self, name, value)
        return force or hasattr(self, name)

    if not TYPE_CHECKING:  # A type checker would take these to allow any attribute.

        def __getattr__(self, name):
            if self._is_argument(name):
                return getattr(self._core.task.settings, name)
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

        def __setattr__(self, name, value):
            if self._is_argument(name) and not self._is_subclass_own(name, value):
                self._core.scenes.change(name, [(range(self._core.lanes), value)])
                if self._is_built_in:
                    return
            super().__setattr__(name, value)  # A subclass reads back the very value that it set.
