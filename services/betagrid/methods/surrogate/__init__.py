"""A Gaussian process that is learnt from few calls of the model, and on which a sampling method then runs."""
