"""The tables that follow from the log, and how each event changes them."""
