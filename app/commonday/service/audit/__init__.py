"""The log: followed, exported, replayed, rebuilt and restored."""
