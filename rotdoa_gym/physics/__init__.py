"""The world: geometry, the array and its elements, the gimbal, flights and dwell samplers."""
