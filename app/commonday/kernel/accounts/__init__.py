"""The account between two firms: which debts a payment or a credit goes to."""
