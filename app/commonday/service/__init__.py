"""Use cases, jobs and the scheduler. A use case is one transaction."""
