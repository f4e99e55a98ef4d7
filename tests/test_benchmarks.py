"""The benchmarks' plain numpy peer is an independent Euler solver: it must give our answers."""

import pytest

from benchmarks.against_peers import check
from benchmarks.measuring import sweeper
from benchmarks.peers import plain_numpy
from benchmarks.workloads import as_work, workloads
from hpcnav import Job


@pytest.mark.parametrize("name", ["Fig. 7B", "Fig. 7D", "Fig. 10", "field", "recording"])
def test_the_peers_are_given_the_same_work(name):
    job = Job.load(workloads()[name], ["realizations=5", "control.strength=[0.3, 1]"])
    check(name, plain_numpy.prepare(as_work(job))(), sweeper(job)(), 1e-9)
