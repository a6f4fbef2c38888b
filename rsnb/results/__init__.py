"""The failure sample, the indices read off it, and the result."""
