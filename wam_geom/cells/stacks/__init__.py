"""Many small cells at once, in arrays whose first axis runs over the cells.

A stack is a set of cells that have equally many pieces, so that one call of NumPy serves them all. `cutting`
makes stacks, and `grouping` decides which cells of a job go into them. `nodes`, `rules` and `minimal` solve a
stack. A cell that they leave out is solved alone, as a domain is.
"""
