"""The Python API. The commands and the page go through it. Numerics are imported only where they are used."""
