"""An array's complex gains: fitting them to recordings, and their file."""
