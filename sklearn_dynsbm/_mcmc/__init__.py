"""Models fitted by Markov chain Monte Carlo."""
