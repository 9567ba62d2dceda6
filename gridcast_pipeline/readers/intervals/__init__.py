"""From interval readings, however they are stamped, to half-hourly traces on the study's clock."""
