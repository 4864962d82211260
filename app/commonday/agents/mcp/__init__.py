"""Tools for a firm's assistant. The ledger computes every amount, and nothing here can sign."""
