"""Maximum likelihood by EM: the loop, the search and the E-steps that the likelihood methods share."""
