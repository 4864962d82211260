"""A bank's CSV or Excel download."""
