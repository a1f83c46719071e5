"""Traffic models: their checks, moments and sampling."""
