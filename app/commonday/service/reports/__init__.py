"""Statements, journals and the trial balance."""
