"""A folder of results as it is stored: its formats, and how to read and query it."""
