"""An installation, its ledgers and their settings."""
