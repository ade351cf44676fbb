"""Results as points, cells and arrays, and a writer for each family of formats."""
