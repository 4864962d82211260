"""What goes to a bank, and its account numbers."""
