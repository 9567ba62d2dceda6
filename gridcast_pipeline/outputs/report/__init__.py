"""What people read: `report.html`, `forecast.xlsx` and the user's own template workbook."""
