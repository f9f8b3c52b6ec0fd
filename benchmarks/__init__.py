"""Long studies of accuracy, speed and memory: python -m benchmarks.<name>."""
