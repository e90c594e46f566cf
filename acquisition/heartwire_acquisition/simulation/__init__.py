"""A synthetic heart whose beats, variability and late potential are known."""
