"""The same Euler work on hpcnav and on its peers, on one core. Fails if their answers differ.

Name some peers to leave out the rest: `python -m benchmarks.against_peers C JAX`.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from benchmarks.measuring import print_table, seconds, sweeper, use_one_core
from benchmarks.peers.work import Answer, Work, as_work
from benchmarks.workloads import steps_of, workloads
from hpcnav import Job

# Name: module, its options, and the tolerance on its answers.
PEERS = {
    "C": ("c_loop", {}, 1e-9),
    "JAX": ("jax_scan", {}, 1e-9),
    "JAX float32": ("jax_scan", {"dtype": np.float32}, 5e-3),
    "diffrax": ("diffrax_euler", {}, 1e-9),
    "numpy": ("plain_numpy", {}, 1e-9),
}
# In the inner loop of Fig. 7B: the position 1, its half turns 1, their square 1, the sine 7, the
# cosine 7, F 4, the control's decay 1 and r² 1. Additions run beside them.
MULTIPLY_ADDS = 23


def installed_peers() -> dict[str, tuple[Callable[[Work], Callable[[], Answer]], float]]:
    peers = {}
    for name, (module, options, tolerance) in PEERS.items():
        if name not in (sys.argv[1:] or PEERS):
            continue
        try:
            prepare = import_module(f"benchmarks.peers.{module}").prepare
        except ImportError as error:
            print(f"{name} is left out: {error}")
        else:
            peers[name] = (partial(prepare, **options), tolerance)
    return peers


def check(name: str, answer: Answer, ours: dict[str, np.ndarray], tolerance: float) -> None:
    """At the points whose error stays below a radian: beyond them, rounding errors grow."""
    stable = ours["mean_abs_error"].max(axis=1) < 1
    moments = np.stack(
        [ours[x] for x in ("mean_error", "mean_abs_error", "error_variance")], axis=1
    )
    found = np.append(answer.moments[stable], answer.log_error[stable])
    expected = np.append(moments[stable, :, 1:], ours["log_error"][stable])
    if stable.mean() < 0.3:
        raise SystemExit("too few stable points to compare")
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, err_msg=name)


def compare(job: Job, peers: dict) -> list[tuple[float, float]]:
    """For each peer, hpcnav's and its own nanoseconds a step, measured in turns."""
    ours, work = sweeper(job), as_work(job)

    def against(name: str) -> list[float]:
        prepare, tolerance = peers[name]
        run, answers = prepare(work), []
        rounds = 7 if name == "C" else 2  # it is quick, and the one that comes close
        times = seconds(ours, lambda: (work.draw(), answers.append(run())), rounds=rounds)
        check(name, answers[0], ours(), tolerance)
        return times

    scale = 1e9 / steps_of(job)
    return [(scale * own, scale * other) for own, other in map(against, peers)]


def peak_nanoseconds() -> float:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-O2", "-march=native", *os.environ.get("BENCH_CFLAGS", "").split()]
        source, program = Path(__file__).with_name("peak.c"), f"{folder}/peak"
        subprocess.run(["cc", *flags, source, "-o", program], check=True)
        return min(float(subprocess.check_output(program)) for _ in range(3))


def main() -> None:
    use_one_core()
    peers, ours = installed_peers(), {}

    def rows() -> Iterator[list[object]]:
        for name, job in workloads().items():
            pairs = compare(job, peers)
            ours[name] = float(np.median([own for own, _ in pairs]))
            yield [name, ours[name], *(f"{time:.3g} ({time / own:.1f}×)" for own, time in pairs)]

    title = "Euler, ns a step (and times hpcnav's). All answers agree."
    print_table(title, ["Workload", "hpcnav", *peers], rows())
    limit = MULTIPLY_ADDS * peak_nanoseconds()
    print(
        f"\nArithmetic limit on Fig. 7B: {MULTIPLY_ADDS} multiply-adds take {limit:.2f} ns at this"
        f" core's peak. hpcnav reaches {limit / ours['Fig. 7B']:.0%} of it."
    )


if __name__ == "__main__":
    main()
