"""Spreadsheets: the workbook, and tables as CSV."""
