"""Following a UAV in flight: `RotDOA-Track-v0`."""
