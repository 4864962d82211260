"""Bounds, comparisons and studies of a ledger's invoices."""
