"""Which peak is the jammer: one on the horizon and as loud as jammers are. No UAV there is."""

import math

from rotdoa_gym.compiled.jit import Array, Record, record_type, rule
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import (
    VECTOR,
    load,
    mirrored,
    store,
    to_global,
    to_local,
    unit,
    wrapped,
)
from rotdoa_gym.sensing.tracker import GATE_SIGMAS

_HORIZON_MARGIN = math.radians(3)
_LOUDNESS_MARGIN_DB = 10
_COSINE_MARGIN = 0.04
_FAINTEST_SNR = 1e-3

JAMMER = record_type(
    heard=bool,
    direction=VECTOR,
    snr_db=float,  # At an isotropic element, over the noise with no rise
    faintest_db=float,  # The range that jammers come from, or NaN if there are none
    loudest_db=float,
)


@rule
def horizon_margin(rig: Record, peak: Record) -> float:
    """How far off the horizon a source on it may seem."""
    return _HORIZON_MARGIN + GATE_SIGMAS * (rig.pointing_error + math.sqrt(peak.variance / 2))


@rule
def known_peak(rig: Record, receiver: Record, peaks: Array, count: int) -> tuple[int, bool]:
    """The number of the peak where the jammer is known to be, or −1; and if one was expected."""
    jammer = receiver.jammer
    local = to_local(receiver.alpha, receiver.beta, load(jammer.direction))
    snr = 10 ** (jammer.snr_db / 10) * gain(rig.element, local) / receiver.floor
    is_expected = jammer.heard and snr > _FAINTEST_SNR
    nearest, least = -1, _COSINE_MARGIN + 2 * GATE_SIGMAS * rig.pointing_error
    for each in range(count if is_expected else 0):
        peak = peaks[each]
        x = wrapped(rig.phase_step * (peak.cosines[0] - local[0]))
        z = wrapped(rig.phase_step * (peak.cosines[1] - local[2]))
        doubt = GATE_SIGMAS * peak.local[1] * math.sqrt(peak.variance)
        apart = math.hypot(x, z) / rig.phase_step - doubt
        if apart < least:
            nearest, least = each, apart
    return nearest, is_expected


@rule
def recognise(
    rig: Record, receiver: Record, peak: Record, received_snr: float, may_be_behind: bool
) -> bool:
    """Take this peak for the jammer if it fits, on the side of the array where it fits better."""
    jammer, fits = receiver.jammer, False
    middle_db = (jammer.faintest_db + jammer.loudest_db) / 2
    least_db = jammer.loudest_db - middle_db + _LOUDNESS_MARGIN_DB
    for side in range(2 if may_be_behind and rig.element.hears_behind else 1):
        local = mirrored(load(peak.local)) if side else load(peak.local)
        x, y, z = to_global(receiver.alpha, receiver.beta, local)
        snr_db = 10 * math.log10(
            received_snr * receiver.floor / max(gain(rig.element, local), 1e-30)
        )
        if abs(z) < horizon_margin(rig, peak) and abs(snr_db - middle_db) < least_db:
            store(jammer.direction, unit((x, y + 1e-12, 0.0)))
            jammer.snr_db, least_db = snr_db, abs(snr_db - middle_db)
            jammer.heard = fits = True
    return fits
