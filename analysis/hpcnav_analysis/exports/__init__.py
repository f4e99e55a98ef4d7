"""Writing results as CSV, or for MATLAB."""
