"""The one pipeline of a private call, and the calls that are built on it."""
