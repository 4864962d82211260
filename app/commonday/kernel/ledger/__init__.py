"""Postings, the invoices and instructions that they move, and the unit of work."""
