"""Linear regression with partially missing covariates. Notation: docs/linear.md."""
