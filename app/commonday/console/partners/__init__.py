"""Firms, and the accounts between them."""
