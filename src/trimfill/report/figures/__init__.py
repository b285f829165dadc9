"""One module a figure. Each has `draw(summary, name)`."""
