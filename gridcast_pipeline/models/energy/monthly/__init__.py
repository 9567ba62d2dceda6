"""What the monthly energy methods share: their history, their terms and their result tables."""
