"""Results in a notebook: their tables, their plots and the animation."""
