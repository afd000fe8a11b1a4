"""Sites: tables of ray-traced links, from a shipped name, an .npz file or a mapping of arrays."""

import hashlib
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias

import numpy as np

from rotdoa_gym import checks
from rotdoa_gym.aliases import Array
from rotdoa_gym.errors import InputError, InputTypeError
from rotdoa_gym.files import file_digest, require_file
from rotdoa_gym.readers import npz
from rotdoa_gym.readers.paths import OBSTRUCTED_DB, find_copies, find_obstructed

FORMAT = 1
CITIES = ("munich", "etoile", "florence")
MAX_LINKS, MAX_PATHS, MAX_ENTRIES = 2_000_000, 20_000, 30_000_000  # The last is links × paths.
DIRECT_DEG = 0.1
_SHIPPED = Path(__file__).parent.parent / "sites"
_LIMIT_MB = 2000
_UNIT_TOLERANCE = 2e-3  # Half precision, or three decimals, stays within it.
_MAX_ECHO_DB = 120  # Over the direct path
_SHAPES = {"position_m": "(n, 3)", "directions": "(n, P, 3)", "gains": "(n, P)"}
_VERSION = "format_version"


@dataclass(frozen=True, eq=False, repr=False)
class Site:
    """The links that have a direct path. It is each one's first path, with an amplitude of 1."""

    directions: Array  # (n, P, 3)
    amplitudes: Array  # (n, P)
    source: str
    digest: str
    cautions: list[str]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Site) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{len(self.amplitudes)} links, sha256 {self.digest}>"

    def summary(self) -> str:
        paths = np.median(np.count_nonzero(self.amplitudes, axis=1))
        return (
            f"Read {self.source}: {len(self.amplitudes):,} links, with a median of {paths:g} paths."
        )


OneSite: TypeAlias = str | Site


def check_site(name: str, value: object) -> OneSite | tuple[OneSite, ...]:
    """Check one site or a list of them. A file is read later, by `load_site`."""
    if not isinstance(value, list | tuple):
        return _check_one(name, value)
    if not value:
        raise InputError(f"{name} is an empty list. For no site, pass None.")
    return tuple(_check_one(name, each) for each in value)


def _check_one(name: str, value: object) -> OneSite:
    if isinstance(value, Site):
        return value
    if isinstance(value, Mapping):
        return _site_from(name, value, None)
    if not isinstance(value, str | os.PathLike):
        raise InputTypeError(
            f"{name} must be one of {', '.join(CITIES)}, the path of an .npz file, or a mapping of "
            f"{', '.join(_SHAPES)}, not {type(value).__name__}."
        )
    text = checks.path(name, value)
    if text.startswith("<"):
        raise InputError(f"{name}={text} is only a record of arrays. Pass the arrays again.")
    plain = text.strip().lower().replace("é", "e")
    is_name = plain in CITIES or not (Path(text).suffix or Path(text).is_file())
    return checks.choice(name, plain, CITIES) if is_name else text


def load_site(site: OneSite) -> Site:
    """Read a site that `check_site` has passed, unless it has been read already."""
    if isinstance(site, Site):
        return site
    path = _SHIPPED / f"{site}.npz" if site in CITIES else Path(site)
    require_file(path, _LIMIT_MB)
    return _read(path, site, file_digest(path))


@lru_cache(maxsize=4)
def _read(path: Path, source: str, digest: str) -> Site:
    """Read an .npz. The arrays' shapes are checked before any is unpacked."""
    try:
        with open(path, "rb") as file, npz.open_archive(file) as archive:
            entries = {name.removesuffix(".npy"): name for name in archive.namelist()}
            names = {key: entries[name] for key, name in _find_keys(source, entries).items()}
            shapes = {}
            for key, name in names.items():
                shapes[key], dtype = npz.read_header(archive, name)
                if dtype.kind not in "iufc":
                    raise InputError(
                        f"{source}: {key} must be an array of numbers, not of {dtype}."
                    )
            _check_shapes(source, shapes)
            arrays = {key: npz.read_array(archive, name) for key, name in names.items()}
    except npz.DamagedArchiveError as error:
        raise InputError(
            f"{source} is truncated, damaged or not an .npz file ({error}). "
            "Save it again with numpy.savez_compressed."
        ) from None
    return _site_from(source, arrays, digest)


def _find_keys(source: str, given: Mapping[str, object]) -> dict[str, str]:
    """Our keys, each with its spelling in `given`, which may be in any letter case."""
    spellings = {str(name).strip().lower(): name for name in given}
    for key in _SHAPES:
        if key not in spellings:
            raise InputError(
                f"{source} has no {key!r}, of shape {_SHAPES[key]}. "
                f"It has: {', '.join(map(str, list(given)[:20])) or 'nothing'}."
            )
    return {key: spellings[key] for key in (*_SHAPES, _VERSION) if key in spellings}


def _check_shapes(source: str, shapes: Mapping[str, tuple[int, ...]]) -> None:
    if len(shapes["gains"]) != 2 or 0 in shapes["gains"]:
        raise InputError(
            f"{source}: gains must have shape (n, P), links × paths, not {shapes['gains']}."
        )
    links, paths = shapes["gains"]
    if links > MAX_LINKS or paths > MAX_PATHS or links * paths > MAX_ENTRIES:
        raise InputError(
            f"{source}: gains has {links:,} links of {paths:,} paths, past the limits of "
            f"{MAX_LINKS:,} links, {MAX_PATHS:,} paths, and {MAX_ENTRIES:,} for their product."
        )
    for key, shape in (("position_m", (links, 3)), ("directions", (links, paths, 3))):
        if shapes[key] != shape:
            raise InputError(
                f"{source}: {key} must have shape {shape}, to go with gains of shape "
                f"{shapes['gains']}, not {shapes[key]}."
            )
    if math.prod(shapes.get(_VERSION, ())) != 1:
        raise InputError(f"{source}: {_VERSION} must be one number.")


def _site_from(source: str, given: Mapping[str, object], digest: str | None) -> Site:
    arrays = {
        key: _numbers(source, key, given[name]) for key, name in _find_keys(source, given).items()
    }
    if (version := arrays.get(_VERSION, np.array(1)).max()) > FORMAT:
        raise InputError(
            f"{source} has {_VERSION} {version:g}, newer than this RotDOA's {FORMAT}. "
            "Upgrade RotDOA to open it."
        )
    _check_shapes(source, {key: each.shape for key, each in arrays.items()})
    position_m, directions, gains = (
        arrays[key].astype("<c16" if key == "gains" else "<f8") for key in _SHAPES
    )
    hasher = hashlib.sha256(repr(gains.shape).encode())
    for key, values in zip(_SHAPES, (position_m, directions, gains), strict=True):
        _require(source, key, np.isfinite(values), "is NaN or infinite. Unused rows must be zero")
        hasher.update(values.tobytes() if digest is None else b"")
    return _usable_links(source, position_m, directions, gains, digest or hasher.hexdigest())


def _numbers(source: str, key: str, value: object) -> Array:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(
            f"{source}: {key} has rows of unequal length. Pad them with zeros."
        ) from None
    if array.dtype.kind not in ("iufc" if key == "gains" else "iuf"):
        kind = "" if key == "gains" else "real "
        raise InputTypeError(
            f"{source}: {key} must be an array of {kind}numbers, not of {array.dtype}."
        )
    return array


def _require(source: str, key: str, holds: Array, problem: str) -> None:
    if not holds.all():
        link, *rest = np.unravel_index(np.argmin(holds), holds.shape)
        path = f", path {rest[0]}" if key != "position_m" else ""
        raise InputError(f"{source}: {key} of link {link}{path} (counting from 0) {problem}.")


def _rescaled(rows: Array) -> tuple[Array, Array]:
    """Divide each row by its largest part, so that no later step overflows. Return those too."""
    parts = np.ascontiguousarray(rows).view(float)
    scales = np.abs(parts).max(axis=1)
    scales[scales == 0] = 1.0
    return (parts / scales[:, None]).view(rows.dtype), scales


def _usable_links(
    source: str, position_m: Array, directions: Array, gains: Array, digest: str
) -> Site:
    """Drop copies and the links with no direct path. Put that path first, and scale it to 1."""
    lengths = np.linalg.norm(directions.clip(-2, 2), axis=2)
    is_unit = (np.abs(lengths - 1) < _UNIT_TOLERANCE) | (gains == 0)
    _require(source, "directions", is_unit, "is not a unit vector")
    is_placed = np.logical_or(position_m.any(axis=1), ~gains.any(axis=1))
    _require(source, "position_m", is_placed, "is at the array itself")
    directions /= np.where(gains == 0, np.inf, lengths)[..., None]
    positions, scales_m = _rescaled(position_m)
    ranges = np.linalg.norm(positions, axis=1).clip(1)
    gains, gain_scales = _rescaled(gains)
    is_copy = find_copies(directions, gains)
    gains[is_copy] = 0

    sizes = np.abs(gains)
    direct_sizes = _direct_sizes(source, positions / ranges[:, None], directions, sizes)
    links = np.flatnonzero(direct_sizes.any(axis=1))
    direct_db = 20 * (np.log10(direct_sizes[links].max(axis=1)) + np.log10(gain_scales[links]))
    range_db = 20 * (np.log10(ranges[links]) + np.log10(scales_m[links]))
    cautions = _cautions(source, is_copy, links, links[find_obstructed(direct_db, range_db)])

    sizes[np.arange(len(sizes)), direct_sizes.argmax(axis=1)] = np.inf
    paths = links[:, None], np.argsort(-sizes[links], axis=1, kind="stable")
    gains = gains[paths]
    return Site(directions[paths], gains / gains[:, :1], source, digest, cautions)


def _direct_sizes(source: str, towards_uav: Array, directions: Array, sizes: Array) -> Array:
    """The sizes of the paths that come from the UAV's direction, and 0 for the others."""
    cosines = np.einsum("npk,nk->np", directions, towards_uav)
    direct_sizes = sizes * (cosines > math.cos(math.radians(DIRECT_DEG)))
    if not direct_sizes.any():
        raise InputError(
            f"{source}: no link has a direct path, which is one of its directions within "
            f"{DIRECT_DEG}° of its position_m. In link 0 the nearest is "
            f"{math.degrees(math.acos(cosines[0].max().clip(-1, 1))):.3g}° off. Both must point "
            "from the array, east, north and up, and the path's gain must not be zero."
        )
    strongest = direct_sizes.max(axis=1, keepdims=True)
    is_plausible = (sizes / 10 ** (_MAX_ECHO_DB / 20) <= strongest) | (strongest == 0)
    _require(source, "gains", is_plausible, f"is over {_MAX_ECHO_DB} dB above the direct path")
    return direct_sizes


def _cautions(source: str, is_copy: Array, kept: Array, obstructed: Array) -> list[str]:
    """Word the warnings. `kept` and `obstructed` are indices of links."""
    cautions, total = [], len(is_copy)
    if len(kept) < total:
        cautions.append(
            f"{source}: {total - len(kept):,} of {total:,} links have no direct path, and are "
            "left out."
        )
    if len(with_copies := np.flatnonzero(is_copy.any(axis=1))):
        cautions.append(
            f"{source}: {len(with_copies):,} of {total:,} links list a path more than once, as "
            f"link {with_copies[0]} does (counting from 0). The copies are dropped."
        )
    if len(obstructed):
        cautions.append(
            f"{source}: in {len(obstructed):,} of {total:,} links the direct path is over "
            f"{OBSTRUCTED_DB:g} dB weaker than in free space, as in link {obstructed[0]} (counting "
            "from 0). It likely goes through a wall or round an edge, so that the UAV is not in "
            "sight. Keep only the links with a line of sight."
        )
    return cautions
