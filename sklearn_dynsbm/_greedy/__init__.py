"""Models fitted by greedy search on the exact ICL."""
