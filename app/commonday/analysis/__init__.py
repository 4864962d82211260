"""Bounds, topology, cohorts and studies. Pure, on top of the kernel."""
