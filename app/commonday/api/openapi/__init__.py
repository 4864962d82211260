"""The API's schema, made from the types that its use cases return."""
