"""Who a firm is, its entry in the register and its mandate."""
