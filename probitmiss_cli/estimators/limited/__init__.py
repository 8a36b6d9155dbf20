"""Probit, Tobit and selection models. Notation: docs/models/limited.md."""
