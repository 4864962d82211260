"""The register of firms, and their bank accounts."""
