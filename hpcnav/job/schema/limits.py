"""Limits that lie well above real use, so that a slip of the keyboard is refused at once."""

MAGNITUDE = 10**9  # of any number
SHORTEST_TIME = 1e-12
SEED = 2**63 - 1  # the largest integer of TOML
SOBOL_POINTS = 2**22  # realizations: the generator takes ever longer to reach later ones
PRECISION = 1e-8  # of ⟨R⟩: the sines are good to little more
HARMONIC = 64
LANDMARKS = 10**4
AXIS_VALUES = 10**6
POINTS = 10**8
STEPS = 10**8  # in one realization
CUES = 10**6  # in one realization
TIMES = 10**6
ARCHIVE_BYTES = 10**13
JOB_FILE_BYTES = 10**8
PARAMETERS = 1000
OBSERVED = 256
BINS = 10**4  # of a histogram, or of a map of the ring
PLANE_BINS = 500  # along one side of a map
HISTOGRAM_COUNTS = 10**7  # at one point: times × bins
FIELD_DT = 0.5  # half the field's own time constant
FIELD_GAIN = 200
