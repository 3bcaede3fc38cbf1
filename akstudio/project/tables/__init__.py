"""Tables in: files of cells, and the variables or columns that they hold."""
