"""What the kernels' receivers compute: Root-MUSIC, the spectrum, IGSS, bounds and trackers."""
