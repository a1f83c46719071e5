"""What a trace or a model looks like across time scales."""
