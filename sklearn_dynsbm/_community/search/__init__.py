"""Starts, proposals, and the one loop that accepts or rejects them."""
