"""Requests and results of the HTTP API, shared with the worker and the client."""
