"""The HTTP API: one router for each resource, behind the checks of keys and limits."""
