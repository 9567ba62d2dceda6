"""Economic drivers, made ready for the models."""
