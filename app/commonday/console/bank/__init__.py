"""Payment files, statements and payments."""
