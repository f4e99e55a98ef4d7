"""The archive's variables and chunks, and how they are written."""
