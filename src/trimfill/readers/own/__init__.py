"""A user's own table to raw rows."""
