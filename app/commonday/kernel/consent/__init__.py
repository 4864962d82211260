"""Clearing by consent: the protocol, its events, and the rules of bargaining."""
