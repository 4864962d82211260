"""Payments and instructions."""
