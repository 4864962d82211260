"""Every business rule, as pure functions on typed values. No SQL, HTTP, files or clock."""
