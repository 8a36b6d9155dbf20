"""Monte Carlo studies and the published tables."""
