"""The HTTP interface. Routes only translate."""
