"""From ids, values and times to a network."""
