"""Faults of a receiver that show in its samples: dead, loud and clipped channels, and offsets."""

import warnings

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError

_DEAD = 1 / 20  # Of the median channel's power
_LOUD = 20
_SPIKE_SHARE = 0.1  # Of its channel's energy
_SILENT = 1e-8  # Of the strongest channel's
_CHANCE = 1e-5  # That a live channel of noise is taken for dead or loud
_FEWEST_CLIPPED, _PILE_UP = 12, 4
_DC_BLOCKS, _DC_F_THRESHOLD = 8, 40.0


def faulty_channels(powers: Array, snapshots: int) -> tuple[Array, Array]:
    """Mark the dead channels and the loud ones: under a twentieth of the median power, or over 20×.

    In a few snapshots a live channel can be so by chance, and then the limits are wider. Where many
    channels are loud, it is the others that are dead.
    """
    least, most = _DEAD, _LOUD
    if snapshots < 10:
        from scipy.special import gammainccinv, gammaincinv  # Slow to import

        least = min(least, gammaincinv(snapshots, _CHANCE) / snapshots)
        most *= gammainccinv(snapshots, _CHANCE) / snapshots
    loud = powers > most * np.median(powers)
    if not np.median(powers) or loud.sum() > max(len(powers) // 4, 1):
        loud[:] = False
    audible = powers[~loud & (powers >= _SILENT * powers[~loud].max())]
    return powers < least * np.median(audible), loud


def spiked_channels(samples: Array, gains: Array) -> Array:
    """Mark the channels with one sample that is far above all others', and large enough to matter.

    A burst reaches every channel, and so is no spike.
    """
    peaks = np.array([np.abs(channel).max() ** 2 for channel in samples])
    energies = np.array([np.vdot(channel, channel).real for channel in samples])
    stands_out = faulty_channels(peaks / gains**2, samples.shape[1])[1]
    return stands_out & (peaks > _SPIKE_SHARE * energies)


def clipped_channels(samples: Array) -> Array:
    """Mark the channels in which I or Q piles up at its highest or its lowest value.

    Coarse integers often reach their extreme too, but the next value inwards more often still.
    """
    parts = np.ascontiguousarray(samples).view(samples.real.dtype)
    is_clipped = np.zeros(len(parts), bool)
    for extremes in (parts.max(axis=1), parts.min(axis=1)):
        for channel, (values, extreme) in enumerate(zip(parts, extremes, strict=True)):
            count = np.count_nonzero(values == extreme)
            if _FEWEST_CLIPPED <= count < len(values) and extreme:
                gaps = np.abs(values[values != extreme] - extreme)
                is_clipped[channel] |= count > _PILE_UP * np.count_nonzero(gaps == gaps.min())
    return is_clipped


def without_stuck_channels(samples: Array) -> Array:
    """Zero the channels that hold one value throughout, where most do not. They count as dead."""
    is_stuck = (samples == samples[:, :1]).all(axis=1)
    if samples.shape[1] < _DC_BLOCKS or not 0 < is_stuck.mean() < 0.5:
        return samples
    return samples * ~is_stuck[:, None]


def listed(channels: Array) -> str:
    indices = np.flatnonzero(channels).tolist()
    return ", ".join(map(str, indices[:20])) + ", …" * (len(indices) > 20)


def report_faulty(dead: Array, loud: Array, name: str) -> None:
    """Warn of the channels that are left out, and refuse if fewer than two remain."""
    if np.sum(~dead & ~loud) < 2:
        raise InputError(
            f"{name} has too few live channels: a direction needs 2, and channels "
            f"{listed(dead | loud)} of {len(dead)} are dead or far too loud."
        )
    faults = (
        (dead, f"dead in {name}, with next to no power or gain, or stuck at one value,"),
        (loud, f"far louder than the rest in {name}, as a spike or a wrong gain makes it,"),
    )
    for channels, fault in faults:
        if channels.any():
            subject = "Channel {} is" if channels.sum() == 1 else "Channels {} are"
            warnings.warn(
                f"{subject.format(listed(channels))} {fault} and left out. Channels count from 0.",
                stacklevel=3,
            )


def warn_of_dc_offset(samples: Array) -> None:
    """Warn if the channels share a constant, which looks like a source at boresight.

    The F test is on the means of a few blocks, so that it holds for filtered samples too.
    """
    if samples.shape[1] < _DC_BLOCKS:
        return
    means = samples.mean(axis=1)
    blocks = np.array([each.mean() for each in np.array_split(samples, _DC_BLOCKS, axis=1)])
    common = abs(means.mean()) ** 2
    is_significant = _DC_BLOCKS * common > _DC_F_THRESHOLD * np.var(blocks, ddof=1)
    # A constant tone from elsewhere leaves a little in common too, through a sidelobe.
    if is_significant and common > 0.5 * np.mean(np.abs(means) ** 2):
        warnings.warn(
            "All channels share a constant, which comes out as a source at boresight. If it is the "
            "receiver's DC offset, remove it: snapshots - snapshots.mean(axis=1, keepdims=True). "
            "That would also remove a real tone with no frequency offset.",
            stacklevel=4,
        )
