"""Batches of invoices, and changes to single ones."""
