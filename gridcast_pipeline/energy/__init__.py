"""Energy forecasting methods."""
