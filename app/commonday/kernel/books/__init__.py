"""The life of an invoice and of an instruction, and what a firm gets from them."""
