"""Pages to hand on: one HTML file each, which needs no network."""
