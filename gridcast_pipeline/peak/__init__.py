"""Peak demand forecasting methods."""
