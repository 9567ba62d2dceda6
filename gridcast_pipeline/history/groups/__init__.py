"""The history of a group whose sites open, close and have gaps."""
