"""Signing in, and joining."""
