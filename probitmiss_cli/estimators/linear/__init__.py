"""Linear regression with partially missing covariates. Notation: docs/models/linear.md."""
