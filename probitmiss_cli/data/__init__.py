"""From a file to a Sample: readers, terms, filters and row accounting."""
