"""The two commands, `rotdoa-evaluate` and `rotdoa-train`."""
