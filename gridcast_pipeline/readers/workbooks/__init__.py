"""What calamine does not tell of a workbook: failed formulas, merged cells, and how far its cells reach."""
