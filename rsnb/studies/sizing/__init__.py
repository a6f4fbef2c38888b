"""Studies of many designs: sweeps, and the search for the cheapest one that meets a target."""
