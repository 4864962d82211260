"""Invoices and credit notes, as batches and single changes bring them."""
