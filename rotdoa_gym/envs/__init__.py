"""One batched core, and the single and vector environments on it. They know no task."""
