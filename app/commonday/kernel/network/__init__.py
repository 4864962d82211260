"""The rules for firms that pay late and report seldom."""
