"""A real radio's channels: their faults, their noise, and what stands out of it."""
