"""Writes a finished run as result tables, the report, the workbook and the database."""
