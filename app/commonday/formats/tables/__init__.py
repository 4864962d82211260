"""Lists of invoices: delimited text, JSON and the sheets of a workbook."""
