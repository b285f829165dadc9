"""One module a question, each with its tallies and its tables."""
