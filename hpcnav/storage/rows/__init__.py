"""Results as one row for each point: in parts on disk, and folded in memory."""
