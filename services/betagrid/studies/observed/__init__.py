"""A study's `observed` key: what was seen, typed or in a file, and what it comes to at each grid point."""
