"""The private steps that learn where to look for a point. docs/proofs/priors.md has the proofs."""
