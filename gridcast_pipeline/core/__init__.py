"""What every other package shares: time, traces, errors, notices and safe writes."""
