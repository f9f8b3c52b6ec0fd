"""Which column is what, and doubts about those that are left out."""
