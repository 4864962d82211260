"""What clearing gave or cost each firm, and the invoices that settle it at a month's end."""
