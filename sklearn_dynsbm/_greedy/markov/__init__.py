"""The models whose memberships follow a Markov chain, and the search they share."""
