"""A finished run: open it, verify it, and compare it with another."""
