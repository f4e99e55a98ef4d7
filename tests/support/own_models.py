"""Small jobs with equations, whose names are chosen to confuse the analysis."""

# The reduced model with an asymmetry, in parameters that have the names of the paper's keys.
THE_PAPERS_LAW = {
    "realizations": 2,
    "duration": 40,
    "dt": 0.05,
    "parameters": {"strength": [0.5, 1, 2], "decay": [0.25, 0.5, 1, 2], "noise": 0},
    "equations": {
        "start": "estimate = position\npush = 0",
        "flow": "destimate/dt = velocity + 0.1 + push + noise * xi\ndpush/dt = -push / decay",
        "on_cue": "push += strength * (cue - estimate)",
        "error": "position - estimate",
    },
    "cues": {"interval": 4},
}
RESET = {
    "realizations": 400,
    "duration": 10,
    "dt": 0.1,
    "parameters": {
        "λ": {"from": 0.2, "to": 1.8, "count": 9},
        "K": [0.2, 0.3],
        "k": [0, 0.01],
        "gain": 0,
    },
    "equations": {
        "start": "estimate = position",
        "flow": "destimate/dt = gain + (K + k) * xi",
        "on_cue": "estimate += λ * (cue - estimate)  # <b>a reset",
        "error": "position - estimate",
    },
    "cues": {"interval": 0.9, "cue_noise": 0.1},
    "output": {
        "times": 11,
        "trajectories": 400,
        "observe": {"focus": "cos(error)", "Δ_r": "error"},
    },
}
WALLS = {
    "realizations": 40,
    "duration": 60,
    "parameters": {"pull": [0.2, 0.6, 1, 1.4]},
    "equations": {
        "start": "estimate_x = x\nestimate_y = y",
        "flow": "destimate_x/dt = vx + 0.02 * xi_1\ndestimate_y/dt = vy + 0.02 * xi_2",
        "on_cue": "miss = (cue_x - estimate_x) * normal_x + (cue_y - estimate_y) * normal_y\n"
        "estimate_x += pull * miss * normal_x\nestimate_y += pull * miss * normal_y",
        "error": "hypot(x - estimate_x, y - estimate_y)",
    },
    "motion": {"wander": 0.2, "arena": {"size": [2, 1]}},
    "cues": {"wall_distance": 0.1},
}
