"""Bearings from a recording in which sources come in bursts, hop, and share the band."""
