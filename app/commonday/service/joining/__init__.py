"""How a firm comes on board, and how it leaves."""
