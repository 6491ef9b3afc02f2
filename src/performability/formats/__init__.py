"""One reader for each file format, over one module that decodes text."""
