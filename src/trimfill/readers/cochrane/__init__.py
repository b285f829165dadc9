"""Cochrane's layouts to raw rows."""
