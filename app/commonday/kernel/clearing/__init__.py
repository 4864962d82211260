"""The obligation graph, operations, policies, mandates and the calendar."""
