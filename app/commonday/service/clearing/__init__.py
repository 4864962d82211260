"""Closing days, and the operations that they made."""
