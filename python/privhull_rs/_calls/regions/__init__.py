"""Private estimates of Tukey depth regions."""
