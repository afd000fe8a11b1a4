"""The directions of the sources in one block of samples, with their bounds and errors."""
