"""What is read from a fit: rates, probabilities, updates, forecasts, samples."""
