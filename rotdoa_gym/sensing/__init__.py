"""What a receiver computes: Root-MUSIC, the spectrum, the IGSS step, bounds and the tracker."""
