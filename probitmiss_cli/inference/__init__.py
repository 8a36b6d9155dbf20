"""Variances, tests and margins, for any estimator."""
