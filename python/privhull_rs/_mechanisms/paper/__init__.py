"""Methods "exact" and "cooling": the route of the paper."""
