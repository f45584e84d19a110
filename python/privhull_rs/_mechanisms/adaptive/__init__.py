"""Method "adaptive": one exponential mechanism on exact Tukey depth."""
