"""How a firm takes part, who has access, and the rules of a ledger."""
