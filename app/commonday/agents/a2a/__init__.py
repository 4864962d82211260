"""A proposal as an A2A task. A peer's word is only ever a reason to look at the ledger."""
