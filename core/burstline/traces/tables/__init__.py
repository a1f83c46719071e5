"""From rows and columns, in whatever format they came, to a trace."""
