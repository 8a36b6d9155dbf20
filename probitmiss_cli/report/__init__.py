"""From results to tables, exports and plots."""
