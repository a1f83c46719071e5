"""The published spec, and the command that rewrites it."""
