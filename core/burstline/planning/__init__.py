"""From a trace and a target to a capacity that can be trusted."""
