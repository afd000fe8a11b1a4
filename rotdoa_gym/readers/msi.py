"""MSI/Planet antenna patterns (.msi, .pln).

Rows are attenuation below the peak. Horizontal angles run clockwise from boresight, seen from
above. Vertical angles run downwards from the horizon, so 270° is the zenith. GAIN is in dBd unless
it says dBi.
"""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.files import foreign_file_error, line_error, read_text
from rotdoa_gym.physics.elements import CUT_ANGLES_DEG, Pattern

LIMIT_MB = 5
_DIPOLE_DBI = 2.15
_WHAT_IS_READ = (
    "It is not an MSI/Planet pattern, with a GAIN line and HORIZONTAL and VERTICAL cuts, and we "
    "read no other. Export it as one, or read it yourself and pass element=f, a function from unit "
    "vectors of shape (n, 3) to gains in dBi."
)
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_ROW = re.compile(rf"({_NUMBER})°?(?:\s*[;|]\s*|,?\s+)({_NUMBER})|([^,]*\d),([^,]+)")
_CUT = re.compile(r"(horizontal|vertical)[\s;,:=|]*(\d+)?(?:[.,]0*)?")
_GAIN = re.compile(
    rf"gain(?:[\s_(\[]*(db[id])[)\]]?)?[\s;,:=|]*({_NUMBER})[\s;,|(\[]*([a-z]*)[)\]]?"
)
_TILT = re.compile(rf"(?:electrical[\s_]*)?(?:down)?tilt[\s;,:=|]*({_NUMBER}).*")


@dataclass
class _Cut:
    name: str
    declared: int | None
    last_line: int
    loss_db: dict[float, float] = field(default_factory=dict)


def read_msi(path: Path) -> Pattern:
    cuts: dict[str, _Cut] = {}
    cut, gain_dbi, line, tilt_deg = None, None, 1, 0.0
    contents = read_text(path, LIMIT_MB).rstrip()
    for line, raw in enumerate(contents.split("\n"), 1):
        text = raw.replace('"', "").strip(" \t;,|").lower()
        if heading := _CUT.fullmatch(text):
            if heading[1] in cuts:
                raise line_error(
                    path, line, f"a second {heading[1].upper()} cut. Give one pattern a file."
                )
            cut = cuts[heading[1]] = _Cut(heading[1].upper(), int(heading[2] or 0) or None, line)
        elif re.match(r"gain(?:[\s;,:=|_(\[]*(?:db|[-+.\d])|$)", text):
            gain_dbi = _gain_dbi(path, line, text)
        elif tilt := _TILT.fullmatch(text):
            tilt_deg = float(tilt[1].replace(",", "."))
        elif cut and re.match(r"[-+.\d]", text):
            _add_row(path, line, text, cut)
    if not cuts and gain_dbi is None:
        raise foreign_file_error(path, line, contents.rpartition("\n")[2], _WHAT_IS_READ)
    for name in ("horizontal", "vertical"):
        if name not in cuts:
            raise line_error(
                path, line, f"the file ends with no {name.upper()} cut. Is it cut off?"
            )
        _check_complete(path, cuts[name])
    if gain_dbi is None:
        raise line_error(path, 1, "the header has no GAIN line, such as 'GAIN 13.6 dBd'.")
    horizontal_db = _resampled(path, cuts["horizontal"], CUT_ANGLES_DEG)
    vertical_db = _resampled(path, cuts["vertical"], -CUT_ANGLES_DEG)
    floor_db = max(horizontal_db.max(), vertical_db.max())
    _check_tilt(path, tilt_deg, vertical_db)
    # The cuts cross at boresight, so what both lose there counts once. So does a tilted beam's loss
    # at the horizon, which is the least of the horizontal cut.
    ahead = len(CUT_ANGLES_DEG) // 2
    shared_db = max(min(horizontal_db[ahead], vertical_db[ahead]), horizontal_db.min())
    return Pattern(gain_dbi, floor_db, horizontal_db - shared_db, vertical_db)


def _check_tilt(path: Path, downtilt_deg: float, vertical_db: Array) -> None:
    in_front = np.abs(CUT_ANGLES_DEG) <= 90
    is_peak = vertical_db[in_front] == vertical_db[in_front].min()
    up_deg = CUT_ANGLES_DEG[in_front][is_peak].mean()
    if downtilt_deg >= 1 and up_deg > downtilt_deg / 2:
        warnings.warn(
            f"{path}: its header and its rows disagree. The header says {downtilt_deg:g}° of "
            f"downtilt, and the VERTICAL rows put the beam {up_deg:.0f}° up, which is how it is "
            "used. If the rows run upwards, replace each angle by 360° less that angle.",
            stacklevel=2,
        )


def _gain_dbi(path: Path, line: int, text: str) -> float:
    match = _GAIN.fullmatch(text)
    unit = match and (match[3] or match[1] or "dbd")
    if not match or unit not in ("dbd", "dbi"):
        raise line_error(path, line, f"GAIN must be a number, then dBd or dBi, not {text!r}.")
    value = float(match[2].replace(",", "."))
    if abs(value) > 70:
        raise line_error(path, line, f"a GAIN of {value:g} dB is not an antenna's.")
    return value + (_DIPOLE_DBI if unit == "dbd" else 0)


def _add_row(path: Path, line: int, text: str, cut: _Cut) -> None:
    match = _ROW.fullmatch(text)
    try:
        angle_deg, loss_db = (
            float(x.replace(",", ".")) for x in (match.groups() if match else ()) if x
        )
    except ValueError:
        raise line_error(
            path, line, f"expected an angle and an attenuation, not {text!r}."
        ) from None
    if not (abs(angle_deg) <= 360 and abs(loss_db) <= 1000):
        raise line_error(path, line, f"the angle or the attenuation in {text!r} is out of range.")
    if angle_deg in cut.loss_db:
        raise line_error(path, line, f"the {cut.name} cut has {angle_deg:g}° twice.")
    cut.loss_db[angle_deg] = loss_db
    cut.last_line = line


def _check_complete(path: Path, cut: _Cut) -> None:
    angles_deg = np.unique(np.mod(list(cut.loss_db), 360))
    if cut.declared not in (None, len(cut.loss_db), len(angles_deg)):
        problem = (
            f"the {cut.name} cut has {len(cut.loss_db)} rows of the {cut.declared} it announces."
        )
        raise line_error(path, cut.last_line, f"{problem} Is it cut off?")
    gaps_deg = np.diff(angles_deg, append=angles_deg[:1] + 360)
    if len(angles_deg) < 4 or gaps_deg.max() > 1.5 * np.sort(gaps_deg)[-2]:
        raise line_error(
            path, cut.last_line, f"the {cut.name} cut does not go all the way round. Is it cut off?"
        )


def _resampled(path: Path, cut: _Cut, angles_deg: Array) -> Array:
    loss_db = np.array(list(cut.loss_db.values()))
    if loss_db.max() <= 0:  # Some vendors write the minus sign that the format leaves out.
        loss_db = -loss_db
    if loss_db.min() < -0.5:
        problem = f"the {cut.name} cut mixes signs. Its rows must be attenuation below the peak."
        raise line_error(path, cut.last_line, problem)
    return np.asarray(np.interp(angles_deg, list(cut.loss_db), loss_db, period=360))
