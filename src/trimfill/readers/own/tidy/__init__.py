"""First step: make the cells one row a study and one number a cell."""
