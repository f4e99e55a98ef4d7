"""Small jobs with a wandering or a recorded animal, to run through the whole engine."""

import numpy as np

from hpcnav import Job

# Dead reckoning, of which each wall removes the share `pull` across it.
RECKONING = {
    "start": "estimate_x = x\nestimate_y = y",
    "flow": "destimate_x/dt = vx + spread * xi_x\ndestimate_y/dt = vy + spread * xi_y",
    "on_cue": """
        miss = (cue_x - estimate_x) * normal_x + (cue_y - estimate_y) * normal_y
        estimate_x += pull * miss * normal_x
        estimate_y += pull * miss * normal_y
    """,
    "error": "hypot(x - estimate_x, y - estimate_y)",
}


def wandering(*overrides):
    """Eight points in two worlds, with every kind of cue and a partial last batch."""
    tables = {
        "realizations": 250,
        "duration": 10,
        "parameters": {"pull": [0.25, 1.0], "spread": [0.01, 0.03]},
        "equations": RECKONING,
        "motion": {"wander": 0.3, "arena": {"size": [1, 1]}},
        "cues": {
            "wall_distance": [0.05, 0.1],
            "landmark_places": [[0.3, 0.7]],
            "rate": 0.2,
            "cue_noise": 0.01,
            "miss_probability": 0.2,
            "refractory": 0.5,
        },
        "output": {"times": 7, "trajectories": 3, "observe": {"ahead": "estimate_x - x"}},
    }
    return Job.load(tables, overrides)


def recorded(folder):
    """The file of the same job, on a Lissajous figure that is saved beside it."""
    time = np.arange(301) / 30
    x, y = 0.5 + 0.48 * np.sin(1.3 * time), 0.5 + 0.47 * np.sin(0.9 * time + 1)
    np.savetxt(folder / "path.csv", np.c_[time, x, y], delimiter=",", header="t,x,y", comments="")
    recording = '[motion.recording]\nfile = "path.csv"\ntime = "t"\nx = "x"\ny = "y"\n'
    text = wandering("motion.wander=0").to_toml()
    (folder / "recorded.toml").write_text(f"{text}\n{recording}", "utf-8")
    return folder / "recorded.toml"
