"""Reliability over a service life, for `life`.

Given the variables that last, one draw of a renewed load is independent of the next. So `survival.py` sums over those
draws and over the years without sampling, and `sampler.py` samples only what lasts. `outcrossing.py` is FORM's bound.
"""
