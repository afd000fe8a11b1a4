"""The commands: `rotdoa-evaluate`, `rotdoa-train`, `rotdoa-station` and `rotdoa-bearings`."""
