"""The account between two firms: how much is owed, and only then on which invoices."""
