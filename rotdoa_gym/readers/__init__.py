"""Reading what describes an environment: flight logs, antenna patterns, sites and docstrings."""
