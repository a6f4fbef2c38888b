"""The explorer: one state object, and panels that show it."""
