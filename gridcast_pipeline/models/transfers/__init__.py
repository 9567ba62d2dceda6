"""Load that is planned to move between sites, which is applied to the finished forecasts."""
