"""The web console. Pages only translate."""
