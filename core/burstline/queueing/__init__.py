"""One first-in first-out link: replay, simulation, analytic solvers and sizing."""
