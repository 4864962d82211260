"""Commonday: an invoice clearing service."""

__version__ = "0.1.0"
