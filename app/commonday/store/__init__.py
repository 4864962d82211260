"""The event log, its projections and the embedded Postgres. The only place with SQL."""
