"""Why an invoice has not cleared, and what a new ledger still lacks."""
