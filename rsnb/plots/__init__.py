"""Figures of results, and their display in a notebook."""
