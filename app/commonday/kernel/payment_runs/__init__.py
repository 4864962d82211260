"""Payment files, and what goes into them."""
