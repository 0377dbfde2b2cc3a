"""Reads the files that engineers bring: boreholes, soundings, load tests and laboratory tests."""
