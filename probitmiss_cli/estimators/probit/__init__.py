"""The probit with partially missing covariates. Notation: docs/models/probit.md."""
