"""The mathematics of distributions: maps from standard normal scores to values. They check nothing."""
