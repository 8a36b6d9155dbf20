"""Checks that end in a warning. Each fires only if a departure is both clear and large enough to
spoil an interval; docs/evidence/calibration.md has the simulations behind the thresholds."""
