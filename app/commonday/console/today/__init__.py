"""Today: what waits for a person, and closing days."""
