"""The equations and their integration. Nothing here knows of files, tiles or clusters."""
