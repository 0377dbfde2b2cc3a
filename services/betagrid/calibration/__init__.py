"""Fits the ground models' parameters to a site's own tests."""
