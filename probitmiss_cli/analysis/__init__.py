"""The pipelines, from a source of data to results."""
