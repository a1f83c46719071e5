"""One module for each format that is read, with the functions `matches(source)` and `read(source)`."""
