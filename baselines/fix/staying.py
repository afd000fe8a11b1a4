"""How long to listen to a UAV that drifts, when the receiver sums the dwells as if it did not."""

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.tasks.fix.reward import FLOOR_DWELLS
from rotdoa_gym.tasks.fix.settings import FixSettings

_LOG_ERRORS = np.log(np.geomspace(1e-6, 30, 60))  # Of one dwell, in degrees
_SPEED_QUANTILES = (np.arange(12) + 0.5) / 12


class DriftingStays:
    """The best count of dwells and what it earns, by one dwell's expected error.

    The sum of n dwells gives the UAV's mean direction, which lies n / 2 dwells behind it. The
    earnings are the mean potential over the range of speeds, less the dwells' cost.
    """

    def __init__(self, settings: FixSettings):
        from scipy.special import exp1  # Slow to import

        slowest, fastest = settings.drift_range_deg_s
        speeds = slowest * (fastest / slowest) ** _SPEED_QUANTILES
        dwells = np.arange(1, FLOOR_DWELLS + 1)
        # [error, dwells, speed]
        one_dwell = np.exp(2 * _LOG_ERRORS)[:, None, None]
        lag = np.outer(dwells * settings.dwell_s / 2, speeds)
        noise, rest = one_dwell / dwells[:, None], lag**2 + one_dwell / FLOOR_DWELLS / 2
        # The noise's square error is exponential, and E[ln(rest + it)] = ln rest + exp(c)·E₁(c).
        c = np.minimum(rest / noise, 500)
        potentials = -np.mean(np.log(rest) + np.exp(c) * exp1(c), axis=2) / 2
        earnings = potentials - settings.time_cost_per_s * settings.dwell_s * dwells
        self._dwells, self._earnings = dwells[earnings.argmax(axis=1)], earnings.max(axis=1)

    def dwells(self, error_deg: Array) -> Array:
        return np.rint(np.interp(np.log(error_deg), _LOG_ERRORS, self._dwells))

    def earnings(self, error_deg: Array) -> Array:
        return np.interp(np.log(error_deg), _LOG_ERRORS, self._earnings)
