"""The benchmarks' plain numpy peer is an independent Euler solver: it must give our answers."""

import pytest

from benchmarks.against_peers import check
from benchmarks.measuring import sweeper
from benchmarks.peers import plain_numpy
from benchmarks.peers.work import as_work
from benchmarks.workloads import workloads
from hpcnav import Job

WORKLOADS = workloads()


@pytest.mark.slow
@pytest.mark.parametrize("name", WORKLOADS)
def test_the_peers_are_given_the_same_work(name):
    job = Job.load(WORKLOADS[name], ["realizations=5"])
    check(name, plain_numpy.prepare(as_work(job))(), sweeper(job)(), 1e-9)
