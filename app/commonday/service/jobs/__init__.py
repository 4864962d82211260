"""Long work: its queue, its workers and the scheduler."""
