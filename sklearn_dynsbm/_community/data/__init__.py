"""A network as the model reads it: cells, frames and weights."""
