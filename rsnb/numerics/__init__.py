"""Arrays in, arrays out. A set of points has one row a variable and one column a point."""
