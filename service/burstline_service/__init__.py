"""The Burstline HTTP service, its store, client and command line."""
