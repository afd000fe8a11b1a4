"""The paper's experiments: its six figures, and the cost of its methods."""
