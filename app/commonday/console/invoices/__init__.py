"""Invoices, uploads, and what clearing makes of them."""
