"""Invoices and instructions, their changes, and what a firm gets from them."""
