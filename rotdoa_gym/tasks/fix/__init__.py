"""One fix on a UAV that stands still: `RotDOA-v0` and `RotDOA-Weak-v0`."""
