"""Pictures of an episode. Matplotlib is imported only when one is drawn."""
