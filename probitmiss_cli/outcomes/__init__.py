"""The models of the outcome, one file each."""
