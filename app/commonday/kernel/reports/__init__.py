"""Sums of postings, for people to read."""
