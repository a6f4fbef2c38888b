"""Active learning of a Kriging surrogate, on which the sampler then runs."""
