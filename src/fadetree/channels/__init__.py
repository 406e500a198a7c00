"""The true link, and models of one."""
