"""Transfers, however many parties report them."""
