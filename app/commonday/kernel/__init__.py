"""Invoices, the day's book, operations and policies. No SQL, HTTP, files or clock."""
