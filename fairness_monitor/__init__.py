"""Individual fairness of scoring systems."""
