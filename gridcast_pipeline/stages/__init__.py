"""The pipeline: which library function runs for which site, on which tables."""
