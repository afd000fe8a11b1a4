"""Tasks in plain NumPy: the class that users subclass, and the machinery round it."""
