"""Dimension reduction and maximum entropy."""
