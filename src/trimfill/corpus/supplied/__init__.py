"""The corpora that trimfill supplies itself."""
