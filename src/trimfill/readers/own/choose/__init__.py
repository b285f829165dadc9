"""Third step: choose the form in which the table gives its effects."""
