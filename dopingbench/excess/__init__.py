"""What the readings of one run show of its excess over the baseline: when it begins, and where it comes from."""
