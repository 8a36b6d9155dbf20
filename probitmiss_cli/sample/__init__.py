"""From a file's columns to the estimation sample, and sums over its blocks."""
