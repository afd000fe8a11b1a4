"""A fix on a UAV that moves, by a receiver that fits its motion: `RotDOA-Moving-v0`."""
