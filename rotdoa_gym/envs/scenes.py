"""Each lane's scene: the ranges that its next episode is drawn from. They may change."""

from collections.abc import Iterable, Mapping, Sequence

from rotdoa_gym.compiled.records import Record, Records, new_records
from rotdoa_gym.envs.kernel_task import KernelTask
from rotdoa_gym.envs.lane_core import Options


class Scenes:
    def __init__(self, task: KernelTask, lanes: int):
        self._task, self._names = task, task.settings.scene_options
        variable = *self._names, *task.settings.lane_options
        self._values = [{name: getattr(task.settings, name) for name in variable}] * lanes
        self.ranges = new_records(task.settings.scene_type, lanes)
        self.ranges[:] = task.scene(None)

    def with_options(self, options: Sequence[Options]) -> Records[Record]:
        """Each lane's scene for one episode, with its reset options applied."""
        ranges, scene = self.ranges.copy(), self.ranges[0]
        last = None
        for lane, given in enumerate(options):
            if given is not last:  # Most often all lanes have the same.
                last, scene = given, self._task.scene(given)
            for name in given or ():
                ranges[name][lane] = getattr(scene, name)
        return ranges

    def get(self, name: str, lane: int) -> object:
        """The value of any argument for this lane."""
        return self._values[lane].get(name, getattr(self._task.settings, name))

    def change(self, name: str, assignments: Iterable[tuple[Sequence[int], object]]) -> None:
        """Set a scene's argument for each group of lanes. If any value is wrong, change nothing.

        Any other argument can be set only to the value that it has.
        """
        task = self._task
        checked = [(lanes, task.settings.checked(name, value)) for lanes, value in assignments]
        if name not in self._names:
            if all(self.get(name, lane) == value for lanes, value in checked for lane in lanes):
                return
            raise AttributeError(
                f"{name} cannot be changed once the environment is made: make a new one. "
                f"Only {', '.join(self._names)} can be."
            )
        ranges = [getattr(task.scene({name: value}), name) for _, value in checked]
        for (lanes, value), ends in zip(checked, ranges, strict=True):
            self.ranges[name][list(lanes)] = ends
            self.record(lanes, {name: value})

    def record(self, lanes: Sequence[int], values: Mapping[str, object]) -> None:
        """Note the checked values that these lanes now have. The task's are the first lane's."""
        for lane in lanes:
            self._values[lane] = {**self._values[lane], **values}
        if 0 in lanes:
            self._task.settings = self._task.settings.changed(values)
