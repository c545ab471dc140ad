"""Time `mrs` against the usual ways of solving the same chain: `make bench`."""
