"""What a run keeps on disk: stage tables, the DuckDB catalogue and the results."""
