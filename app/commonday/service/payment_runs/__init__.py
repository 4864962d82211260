"""What a firm has to pay, and its payment files."""
