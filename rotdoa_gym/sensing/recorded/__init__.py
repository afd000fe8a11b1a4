"""The estimators and bounds, for a user's own array and recordings."""
