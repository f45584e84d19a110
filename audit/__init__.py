"""An attempt to measure more privacy loss than is claimed. docs/audit.md describes it."""
