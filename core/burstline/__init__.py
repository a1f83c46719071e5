"""Traffic models and queues for capacity planning."""

__version__ = "1.0.0"
