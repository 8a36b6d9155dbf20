"""Functions from a Sample to a Fit. They read no files and print nothing."""
