"""Two sweeps, brought onto one grid (`alignment`) and subtracted (`differences`)."""
