"""Who is let in to a firm, and when a firm or a ledger can end."""
