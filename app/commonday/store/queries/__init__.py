"""Questions about a ledger, answered from its projections."""
