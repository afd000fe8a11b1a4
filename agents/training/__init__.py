"""Training runs: their plans, defaults, folders and supervision."""
