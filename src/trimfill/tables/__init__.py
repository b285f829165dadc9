"""A table, and its CSV, Markdown, LaTeX and Excel forms."""
