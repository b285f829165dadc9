"""One module a question. Each has `tally(rows)`, which counts some meta-analyses, and `tables(summary)`."""
