"""One reader for each file format. `files.open_dataset` picks among them."""
