"""Clearing by consent."""
