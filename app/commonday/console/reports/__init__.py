"""Documents, audit and analysis."""
