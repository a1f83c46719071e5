"""Runs Burstline jobs, under Celery or as polling processes."""
