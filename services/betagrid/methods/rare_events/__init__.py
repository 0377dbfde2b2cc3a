"""Sampling for small probabilities of failure: importance sampling, subset simulation, and the choice between them."""
