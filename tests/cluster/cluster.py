"""A head and three hosts with Slurm, in the namespaces that `./run cluster` gives this process.

Those have no link to any other network, and all in them ends with this process.
"""

import os
import shlex
import signal
import subprocess
import time
from pathlib import Path

from harness import PATIENCE_SECONDS, PROGRAM, descendants

# From the block that is kept for benchmarks between networks.
ADDRESSES = {"head": "198.18.0.1"} | {f"host{k}": f"198.18.0.{10 + k}" for k in (1, 2, 3)}
HOSTS = list(ADDRESSES)[1:]

SLURM = """
ClusterName=rachford
SlurmctldHost=head
SlurmUser=root
StateSaveLocation={folder}/state
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd-%n.log
SlurmdSpoolDir=/run/slurmd
TmpFS=/run
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/linear
MpiDefault=none
MailProg=/bin/true
ReturnToService=2
SlurmdParameters=config_overrides
# Shorter than a site's, which would keep a lost host and a requeued job waiting for minutes.
SlurmdTimeout=15
MessageTimeout=5
KillWait=5
AuthInfo=cred_expire=5
SchedulerParameters=sched_interval=1,batch_sched_delay=0
NodeName=host[1-3] CPUs=1
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def shell(script):
    return subprocess.run(
        ["bash", "-ec", script], check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def await_condition(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)
    return found


class Cluster:
    def __init__(self, folder):
        assert os.getpid() == 1, "start this through ./run cluster"
        assert not shell("ip route"), "this network is not our own"
        self.folder, self.hosts = folder, {}
        (folder / "slurm.conf").write_text(SLURM.format(folder=folder))
        # No plugin above uses control groups, but slurmd would look for them.
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        names = "".join(f"{address} {name}\n" for name, address in ADDRESSES.items())
        (folder / "hosts").write_text("127.0.0.1 localhost\n" + names)
        (folder / "nsswitch.conf").write_text("passwd: files\ngroup: files\nhosts: files\n")
        os.environ.update(
            SLURM_CONF=str(folder / "slurm.conf"),
            PATH=f"{Path(PROGRAM).parent}:{os.environ['PATH']}:/usr/sbin",
            TMPDIR="/dev/shm",
            OMPI_MCA_pml="ob1",
            OMPI_MCA_btl="self,tcp",
            OMPI_MCA_mpi_yield_when_idle="1",
        )
        shell(f"""
            mount -t tmpfs tmpfs /run
            mount --bind {folder}/hosts /etc/hosts
            mount --bind {folder}/nsswitch.conf /etc/nsswitch.conf
            hostname head
            ip link set lo up
            ip link add switch address 02:00:00:00:00:01 type bridge
            ip address add {ADDRESSES["head"]}/24 dev switch
            ip link set switch up
            mkdir {folder}/state
            mungekey --create --keyfile {folder}/munge.key
            {self._munge()}
        """)
        self.controller = subprocess.Popen(["slurmctld", "-D"], stderr=subprocess.DEVNULL)
        for name in HOSTS:
            self.start(name)

    def _munge(self):
        return (
            f"mkdir -p /run/munge; munged --force --key-file {self.folder}/munge.key "
            "--log-file /run/munge/log --seed-file /run/munge/seed >/dev/null 2>&1"
        )

    def start(self, name):
        """A host has its own network, name, processes, /run and shared memory. The disk is one."""
        # A host that comes back keeps its hardware address, which the others have cached.
        hardware = "02:00:" + ":".join(f"{int(part):02x}" for part in ADDRESSES[name].split("."))
        shell(f"""
            ip netns add {name}
            ip link add {name} type veth peer name eth0 address {hardware} netns {name}
            ip link set {name} master switch up
            ip -n {name} address add {ADDRESSES[name]}/24 dev eth0
            ip -n {name} link set lo up
            ip -n {name} link set eth0 up
        """)
        boot = f"""
            hostname {name}
            mount -t tmpfs tmpfs /run
            mount -t tmpfs tmpfs /dev/shm
            mkdir /run/slurmd
            {self._munge()}
            slurmd -D -b -N {name} 2>/dev/null &
            wait $!
        """
        own = "unshare --uts --ipc --mount --pid --fork --mount-proc --kill-child"
        host = self.hosts[name] = subprocess.Popen(
            ["ip", "netns", "exec", name, *shlex.split(own), "bash", "-ec", boot]
        )
        state = f"sinfo -h -n {name} -o %t 2>/dev/null || true"
        await_condition(lambda: host.poll() or shell(state).strip() == "idle", f"{name} to come up")
        assert host.poll() is None, (self.folder / f"slurmd-{name}.log").read_text()

    def lose(self, name):
        """The link goes first, so that no other host hears of it."""
        shell(f"ip link delete {name}")
        host = self.hosts.pop(name)
        host.send_signal(signal.SIGKILL)
        host.wait()
        shell(f"ip netns delete {name}")

    def ranks(self):
        """The host of each running copy of the program, by its process id."""
        return {
            pid: name
            for name, host in self.hosts.items()
            for pid in descendants(host.pid)
            if os.path.realpath(f"/proc/{pid}/exe") == PROGRAM
        }

    def stop(self):
        for name in list(self.hosts):
            self.lose(name)
        self.controller.kill()
        self.controller.wait()


class BatchJob:
    def __init__(self, script, *options):
        self.number = shell(
            shlex.join(["sbatch", "--parsable", "-o", "job.log", *options, script])
        ).strip()

    def __getitem__(self, field):
        words = shell(f"scontrol -o show job {self.number}").split()
        return dict(word.split("=", 1) for word in words if "=" in word)[field]

    def has_ended(self):
        return self["JobState"] in ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT")

    def await_while_alive(self, condition, what):
        await_condition(lambda: condition() or self.has_ended(), what)
        assert condition(), f"the job ended before {what}:\n{Path('job.log').read_text()}"

    def await_end(self):
        await_condition(self.has_ended, f"job {self.number} to end")
        return self["JobState"]
