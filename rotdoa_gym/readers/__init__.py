"""Users' files: flight logs and antenna patterns."""
