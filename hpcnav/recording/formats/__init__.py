"""The formats of recordings, one to a file. Each gives a `Source`, which `opening` chooses."""
