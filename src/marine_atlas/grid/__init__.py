"""Where the cells are: the four kinds of grid, cutting them to a box, and their stored form."""
