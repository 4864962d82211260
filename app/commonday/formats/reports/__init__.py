"""Documents for people: statements, notices and studies."""
