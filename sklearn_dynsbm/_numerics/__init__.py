"""Sums over time, embeddings and k-means: what the models make of a whole network."""
