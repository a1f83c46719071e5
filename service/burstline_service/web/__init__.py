"""Pages for people: the plan report and the console."""
