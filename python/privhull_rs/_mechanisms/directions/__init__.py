"""Method "directions": depth along the axes."""
