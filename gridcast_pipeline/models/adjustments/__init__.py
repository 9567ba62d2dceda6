"""What is added to or taken from a model's baseline."""
