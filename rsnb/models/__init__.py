"""What turns inputs into named outputs: a formula, a function, a command or a table of runs."""
