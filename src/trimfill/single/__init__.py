"""One meta-analysis for a person: the result, its display, cautions and plots."""
