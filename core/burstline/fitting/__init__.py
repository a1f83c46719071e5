"""Ways to fit a model to a trace."""
