"""Several UAVs and a jammer, with one gimbal: `RotDOA-Multi-v0`."""
