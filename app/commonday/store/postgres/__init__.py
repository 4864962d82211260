"""Connections, transactions, the job queue and the embedded server."""
