"""A site's links as tables for kernels, and the draw of one link for an episode."""

import math
from typing import NamedTuple

import numpy as np

from rotdoa_gym.aliases import Array
from rotdoa_gym.compiled.jit import jitable
from rotdoa_gym.compiled.records import Record, Records, new_records
from rotdoa_gym.compiled.streams import uniform
from rotdoa_gym.physics.elements import gain
from rotdoa_gym.physics.geometry import StoredVector, Vector, load, store, to_global, to_local
from rotdoa_gym.physics.gimbal import Pose
from rotdoa_gym.physics.rig import SimulatedRig
from rotdoa_gym.physics.world import SingleSourceWorld, add_wave


class PropagationPath(Record):
    direction: StoredVector  # Where it comes from, before the link is turned
    amplitude: complex  # The direct path's is 1.


class SiteWorld(SingleSourceWorld):
    """A world that has one of a site's links. With no site it has no paths."""

    first_path: int  # The link's range of `SiteTables.paths`
    end_path: int
    link_rotation: float  # About the vertical


class SiteTables(NamedTuple):
    """Every link's paths in a row: the direct one, and then the echoes, strongest first."""

    paths: Records[PropagationPath]
    first_paths: Array  # Where each link begins in them, and then where the last one ends


def site_tables(directions: list[Array], amplitudes: list[Array]) -> SiteTables:
    """Join sites, each with shapes (n, P, 3) and (n, P), and drop their unused rows."""
    counts = np.concatenate([[0], *(np.count_nonzero(each, axis=1) for each in amplitudes)])
    paths, first = new_records(PropagationPath, counts.sum()), 0
    for vectors, values in zip(directions, amplitudes, strict=True):
        is_used = values != 0
        end = first + int(is_used.sum())
        paths["direction"][first:end] = vectors[is_used]
        paths["amplitude"][first:end] = values[is_used]
        first = end
    return SiteTables(paths, np.cumsum(counts, dtype=np.int64))


@jitable
def path_direction(site: SiteTables, world: SiteWorld, path: int) -> Vector:
    """Where a path of this episode's link comes from, east, north and up."""
    return to_global(world.link_rotation, 0.0, load(site.paths[path].direction))


@jitable
def draw_link(site: SiteTables, world: SiteWorld) -> None:
    """Draw a link and its rotation about the vertical, and put the UAV on its direct path."""
    links = len(site.first_paths) - 1
    link = min(int(links * uniform(world.scene_stream)), links - 1)
    world.first_path, world.end_path = site.first_paths[link], site.first_paths[link + 1]
    world.link_rotation = 2 * math.pi * uniform(world.scene_stream)
    store(world.direction, path_direction(site, world, world.first_path))


@jitable
def add_echoes(
    rig: SimulatedRig, site: SiteTables, world: SiteWorld, pose: Pose, response: Array
) -> None:
    """Add the link's echoes to the direct path's `response`, each through the element's gain."""
    alpha = pose.alpha + world.alpha_error - world.link_rotation
    beta = pose.beta + world.beta_error
    snr = 10 ** (world.snr_db / 10)
    for index in range(world.first_path + 1, world.end_path):
        local = to_local(alpha, beta, load(site.paths[index].direction))
        power = snr * gain(rig.element, local)
        if power > 0:
            add_wave(rig, response, math.sqrt(power) * site.paths[index].amplitude, local)
