"""Marginal distributions, memberships, correlation, and the map from normal scores to values."""
