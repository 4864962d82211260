"""Keys, sessions and safe retries."""
