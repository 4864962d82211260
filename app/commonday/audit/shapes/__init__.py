"""The log's events as the verifier reads them. An unknown field is an error."""
