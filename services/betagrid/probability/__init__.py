"""Random variables, and the map to them from independent standard normal ones."""
