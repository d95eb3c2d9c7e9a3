"""A two-node SLURM cluster from Debian's packages, in a network namespace of its own."""

import os
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

from support import wait_for

_PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "unshare", "nsenter", "ip")

_CONFIGURATION = """
ClusterName=test
FirstJobId={first_job}
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd-%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=n1 NodeHostname={host} NodeAddr=127.0.0.1 Port=17001 CPUs=2
NodeName=n2 NodeHostname={host} NodeAddr=127.0.0.1 Port=17002 CPUs=2
PartitionName=p Nodes=ALL Default=YES State=UP
"""


def why_not():
    """The reason that no cluster can be started here, if there is one."""
    if missing := [name for name in _PROGRAMS if not shutil.which(name)]:
        return f"needs {', '.join(missing)} (Debian: slurmctld slurmd slurm-client munge iproute2)"
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        return "needs root, to make a network namespace"
    return None


class Cluster:
    def __init__(self, folder, holder):
        self._folder = folder
        self._prefix = ["nsenter", f"--net=/proc/{holder}/ns/net"]
        self._environment = {name: value for name, value in os.environ.items() if not name.startswith("SLURM")}
        self._environment["SLURM_CONF"] = str(folder / "slurm.conf")

    def run(self, *arguments, **options):
        words = [*self._prefix, *map(str, arguments)]
        return subprocess.run(words, env=self._environment, capture_output=True, text=True, timeout=200, **options)

    def start(self, *arguments, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
        return subprocess.Popen([*self._prefix, *map(str, arguments)], env=self._environment, **options)

    def release(self, job):
        """Start a requeued job now, where SLURM would wait two minutes."""
        # The old step lingers, and would remove the new one's socket of the same name.
        wait_for(lambda: not any(self._folder.glob(f"spool-*/sock.pmi2.{job}.*")), "the old step to end")
        # Within the same second, SLURM would take the new run's credential for the old one.
        self.run("scontrol", "update", f"jobid={job}", "StartTime=now+2", check=True)

    def job(self, number):
        words = self.run("scontrol", "show", "job", number).stdout.split()
        return dict(word.split("=", 1) for word in words if "=" in word)


@contextmanager
def private_cluster(folder):
    # MPICH names shared memory after the job's id, so two such clusters on one machine must not share ids.
    values = {"host": socket.gethostname().split(".")[0], "folder": folder, "first_job": 15 * os.getpid()}
    (folder / "slurm.conf").write_text(_CONFIGURATION.format(**values))
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    for name in ("state", "spool-n1", "spool-n2"):
        (folder / name).mkdir()

    holder = subprocess.Popen(["unshare", "--net", "sleep", "infinity"])
    started, cluster = [holder], Cluster(folder, holder.pid)
    try:
        wait_for(lambda: Path(f"/proc/{holder.pid}/comm").read_text() == "sleep\n", "the namespace")
        cluster.run("ip", "link", "set", "lo", "up", check=True)
        # With 127.0.0.1 alone, SLURM's address look-ups fail.
        cluster.run("ip", "address", "add", "127.0.0.2/8", "dev", "lo", check=True)
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed", "log")]
        started.append(cluster.start("munged", "--foreground", "--force", f"--socket={folder}/munge.sock", *files))
        wait_for((folder / "munge.sock").exists, "munged")
        started.append(cluster.start("slurmctld", "-D"))
        started += [cluster.start("slurmd", "-D", "-N", node) for node in ("n1", "n2")]
        wait_for(lambda: cluster.run("sinfo", "-h", "-o", "%D %T").stdout.strip() == "2 idle", "two idle nodes")
        try:
            yield cluster
        finally:
            cluster.run("scancel", "--partition=p")
            wait_for(lambda: not cluster.run("squeue", "-h").stdout, "the jobs to end")
    finally:
        for process in reversed(started):
            process.terminate()
            process.wait(30)
