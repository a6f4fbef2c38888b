"""A failure sample in, numbers out."""
