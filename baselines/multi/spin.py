"""Turn round and round like a radar, whatever is heard."""

from dataclasses import dataclass

from baselines.memoryless import Memoryless, Reader
from baselines.track.steering import rates_for
from rotdoa_gym.aliases import Array
from rotdoa_gym.tasks.multi.settings import MultiSettings


@dataclass(frozen=True)
class Tuning:
    """The policy's parameters, from benchmarks/tune_multi.py, on seeds that no result uses."""

    pan_rate: float = 1.0
    tilt_deg: float = 24.0


class Spin(Memoryless):
    def __init__(self, settings: MultiSettings, tuning: Tuning | None = None):
        self.settings, self.tuning = settings, tuning or Tuning()
        self._read = Reader(settings)

    def act(self, observations: Array) -> Array:
        turn_deg = self.tuning.tilt_deg - self._read(observations)["tilt_deg"]
        rates = rates_for(self.settings, turn_deg, turn_deg)
        rates[:, 0] = min(self.tuning.pan_rate, 1)
        return rates
