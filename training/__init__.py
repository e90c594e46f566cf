"""The public data sets, the scoring against their labels, and the training of every weight."""
