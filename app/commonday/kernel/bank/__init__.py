"""What a bank's statements and reports do to the books."""
