"""Where a quantity is least on a grid. Each module imports only from the lines below its own.

default_axes   which axes are taken when none is named
optimum        the table of optima, with its flags
valleys        the power law through optima
intervals      a minimum over one axis or two, with its 95 % interval
heights        a readout as curves to minimise, with their resamples
resampling     the error of sampling
refinement     the lowest point between those of the grid, and the error of interpolating
"""
