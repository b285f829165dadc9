"""Dask, clusters, whole-or-absent files, resuming and progress. It knows no statistics."""
