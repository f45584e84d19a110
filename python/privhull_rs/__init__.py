"""A differentially private point inside the convex hull of a data set."""
