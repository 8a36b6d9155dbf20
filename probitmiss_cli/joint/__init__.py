"""The joint likelihood of the outcome and W, for any outcome."""
