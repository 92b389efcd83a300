"""Many recordings to one table."""
