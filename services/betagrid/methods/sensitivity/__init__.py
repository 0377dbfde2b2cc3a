"""Which random variables matter: Sobol indices, Shapley effects and Morris screening."""
