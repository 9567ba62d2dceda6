"""`gridcast review`: a local page on which findings are looked at and decided."""
