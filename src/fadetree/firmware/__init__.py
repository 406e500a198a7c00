"""A folder of exported C, which the user may have edited: read, built, and run in isolation."""
