"""Second step: say what the columns are, from the user's word, their names and their content."""
