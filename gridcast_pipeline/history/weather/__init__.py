"""Each site's temperature, and load at normal weather."""
