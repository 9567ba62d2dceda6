"""A generated study whose truth is known."""
