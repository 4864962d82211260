"""The append-only log: its bytes, its seals and its ledgers."""
