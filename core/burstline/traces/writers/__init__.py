"""One module for each format that a trace is written in, with a function `write(trace, path, progress)`."""
