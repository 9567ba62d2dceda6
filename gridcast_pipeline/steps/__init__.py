"""The functions that stages are made of. Each takes one job's tables to the library, and yields new tables."""
