"""Which job an output belongs to, and when another may extend or overwrite it."""
