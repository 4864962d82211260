"""The inbox of breaks."""
