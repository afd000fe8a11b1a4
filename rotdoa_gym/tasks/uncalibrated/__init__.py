"""A fix with an array that may be turned over to cancel its errors: `RotDOA-Uncalibrated-v0`."""
