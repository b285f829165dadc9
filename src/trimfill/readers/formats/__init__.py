"""Files to sheets: one module a file format. None of them knows what a column means."""
