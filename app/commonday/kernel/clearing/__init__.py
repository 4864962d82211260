"""The day's book, operations, policies, mandates and the calendar."""
