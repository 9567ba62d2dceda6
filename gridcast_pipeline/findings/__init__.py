"""Finds what wants a person's judgement, and estimates how far each ruling would move the forecast peak."""
