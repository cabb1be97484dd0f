"""A sharded sweep through a real Slurm, started here on loopback. It runs only on request."""

import os
import shutil
import socket
import subprocess
import time

import pytest
from helpers import FIVE, python

import hstock_jax

pytestmark = pytest.mark.skipif(
    os.environ.get("HSTOCK_TEST_SLURM") != "1",
    reason="set HSTOCK_TEST_SLURM=1, as root, with slurm-wlm, munge and the slurm extra installed",
)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def cluster(tmp_path_factory, monkeypatch):
    home, host = tmp_path_factory.mktemp("slurm"), socket.gethostname().partition(".")[0]
    (home / "key").write_bytes(os.urandom(64))
    (home / "key").chmod(0o600)
    (home / "slurm.conf").write_text(
        f"""ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={free_port()}
SlurmdPort={free_port()}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/controller.pid
SlurmdPidFile={home}/node.pid
JobCompType=jobcomp/filetxt
JobCompLoc={home}/finished
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=16 RealMemory=8000
PartitionName=all Nodes={host} Default=YES State=UP
"""
    )
    monkeypatch.setenv("SLURM_CONF", str(home / "slurm.conf"))
    # The executor clears SLURM_CONF inside a job, where srun needs it to find this cluster.
    (home / "srun").write_text(
        f'#!/bin/sh\nSLURM_CONF={home}/slurm.conf exec {shutil.which("srun")} "$@"\n'
    )
    (home / "srun").chmod(0o755)
    monkeypatch.setenv("PATH", str(home), prepend=os.pathsep)
    files = {"socket": "munge", "key-file": "key", "pid-file": "munge.pid", "seed-file": "seed"}
    munge = [
        "munged",
        "--foreground",
        "--force",
        *(f"--{option}={home / name}" for option, name in files.items()),
    ]
    daemons = []
    try:
        for command in (munge, ["slurmctld", "-D"], ["slurmd", "-D"]):
            daemons.append(subprocess.Popen(command))
            time.sleep(2)
        assert (
            "idle" in subprocess.run(["sinfo"], capture_output=True, text=True, timeout=60).stdout
        )
        yield home / "finished"
    finally:
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait()


def test_a_sweep_through_slurm_equals_the_local_run(cluster, tmp_path):
    study = tmp_path / "study"
    hstock_jax.init(study)
    (study / "config/config.yaml").write_text(
        "sweeps:\n  wide: {file: sweeps/five-parameters.yaml, shards: 3}"
    )
    python("-m", "hstock_jax", "run", "sweep_wide", "--profile", "profiles/slurm", cwd=study)
    assert cluster.read_text().count("JobState=COMPLETED") == 4
    assert cluster.read_text().count("ProcCnt=8") == 3
    on_cluster = hstock_jax.open_sweep(study / "results/sweeps/wide/shards")
    assert on_cluster.scenarios == 2**20
    assert on_cluster.read().equals(hstock_jax.sweep(FIVE, tmp_path / "local").read())
