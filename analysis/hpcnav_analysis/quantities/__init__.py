"""What can be asked of an archive. Each module imports only from the lines below its own.

surfaces             a readout at every grid point
readout              a quantity at one sample time, or averaged over several
catalogue            the moments of the error and of observed values; any quantity by its name
measures             the quantities of lost times, histograms and rate maps
rate_maps, gridness, quantiles, jackknife
                     their formulas, as plain functions of arrays
stability, exact     which points are unstable: by the results, and by the theory
interface            what a quantity is
"""
