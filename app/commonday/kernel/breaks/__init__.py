"""What doesn't fit the books, until it is explained or resolved."""
