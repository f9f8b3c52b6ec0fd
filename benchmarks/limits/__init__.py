"""How close the models come to the machine's limits: python -m benchmarks.limits."""
