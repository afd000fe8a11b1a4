"""An argument's name as the label of an axis: in words, with its unit."""

import re

_LABELS = {
    "snr_db": "SNR (dB)",
    "theta_deg": "θ (°)",
    "phi_deg": "φ (°)",
    "array_shape": "elements along each side",
    "positions": "array",
    "spacing": "spacing (wavelengths)",
    "probes": "scan",
    "snapshots": "snapshots in a dwell",
    "slew_accel_deg_s2": "gimbal's acceleration (°/s²)",
    "root_music_s": "estimator's time (s)",
    "time_cost_per_s": "cost of time (1/s)",
    "jammer_db": "jammer's power (dB)",
    "uavs": "UAVs",
}
_UNITS = {
    "_bps_hz": "bit/s/Hz",
    "_deg_s2": "°/s²",
    "_deg_s": "°/s",
    "_m_s": "m/s",
    "_deg": "°",
    "_db": "dB",
    "_hz": "Hz",
    "_s": "s",
    "_m": "m",
}


def axis_label(argument: str) -> str:
    if argument in _LABELS:
        return _LABELS[argument]
    suffix = next(filter(argument.endswith, _UNITS), "")
    words = argument.removesuffix(suffix).replace("_", " ")
    return f"{words} ({_UNITS[suffix]})" if suffix else words


def value_label(argument: str, value: str) -> str:
    """One value of an argument, as in "SNR = −10 dB"."""
    words, _, unit = axis_label(argument).removesuffix(")").partition(" (")
    value = re.sub(r"^-(?=\d)", "\u2212", value)
    return f"{words} = {value}{' ' * (unit[:1] not in '°')}{unit}"
