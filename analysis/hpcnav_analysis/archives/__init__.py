"""Reading an archive. Each module imports only from the lines below its own.

selection   grid points by their values
grid        the axes: their order, their scale and their names in print
blocks      arrays that are larger than memory, some points at a time
stored      opening the file, and what it says of its job
"""
