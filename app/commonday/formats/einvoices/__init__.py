"""E-invoices, as rows for the reader."""
