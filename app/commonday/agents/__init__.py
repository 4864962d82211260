"""Programs that act for one firm, as clients of the API. `a2a` and `mcp` need the agents extra."""
