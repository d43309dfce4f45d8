"""Make-believe hosts: each has its own network, name and local disk, in namespaces made here.

They are joined by a bridge in one more namespace, so nothing touches the machine's own network.
"""
import os
import shlex
import shutil
import subprocess

import pytest

from harness import IS_MPICH, MPIEXEC

SEARCH_PATH = os.environ["PATH"] + ":/usr/sbin:/sbin"


class Hosts:
    def __init__(self, job, count):
        self.job = job
        self.names = [f"host{number}" for number in range(count)]
        self.local = job.folder / "local"  # the same path everywhere, on different disks
        self.holders = {}
        self.user = [] if os.geteuid() == 0 else ["--user"]

    def disk(self, name):
        return self.job.scratch / f"disk-{name}"

    def wipe(self, *names):
        for name in names:
            for folder in self.disk(name).iterdir():
                shutil.rmtree(folder)

    def enter(self, name):
        user = [*self.user, "--preserve-credentials"] if self.user else []
        return ["nsenter", "--target", str(self.holders[name].pid), *user, "--net", "--mount",
                "--uts"]

    def _hold(self, name, command):
        """Namespaces last while a process is in them; this one ends with the test's pipe."""
        holder = subprocess.Popen(
            [*command, "--net", "--mount", "--uts", "sh", "-c", "echo ready; read -r line"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        self.holders[name] = holder
        answer = holder.stdout.readline().strip()
        if answer != "ready":
            pytest.skip(f"namespaces are not allowed here: {answer}")

    def _configure(self, name, script):
        result = subprocess.run([*self.enter(name), "sh", "-ec", script], capture_output=True,
                                text=True, env={"PATH": SEARCH_PATH})
        if result.returncode != 0:
            pytest.skip(f"namespaces cannot be set up here: {result.stderr.strip()}")

    def create(self):
        for tool in ("unshare", "nsenter", "ip"):
            if not shutil.which(tool, path=SEARCH_PATH):
                pytest.skip(f"{tool} is not installed")
        self.local.mkdir()
        addresses = {name: f"10.0.0.{number + 1}" for number, name in enumerate(self.names)}
        table = self.job.scratch / "hosts"
        table.write_text("127.0.0.1 localhost\n" +
                         "".join(f"{address} {name}\n" for name, address in addresses.items()))
        self._hold("switch", ["unshare", *(["--user", "--map-root-user"] if self.user else [])])
        self._configure("switch", "ip link add name switch up type bridge")
        for name, address in addresses.items():
            self.disk(name).mkdir()
            self._hold(name, [*self.enter("switch"), "unshare"])
            self._configure("switch", f"ip link add name {name} master switch up type veth "
                                      f"peer name eth0 netns {self.holders[name].pid}")
            self._configure(name, f"""
                hostname {name}; ip link set lo up
                ip address add {address}/24 dev eth0; ip link set eth0 up
                mount --bind {table} /etc/hosts; mount --bind {self.disk(name)} {self.local}""")
        self._write_remote_shell()

    def _write_remote_shell(self):
        """Like ssh, it passes no environment on."""
        self.remote_shell = self.job.scratch / "remote-shell"
        cases = "".join(f"{name}) enter='{shlex.join(self.enter(name))}' ;;\n"
                        for name in self.names)
        self.remote_shell.write_text(f"""#!/bin/sh
            while [ "${{1#-}}" != "$1" ]; do shift; done
            case $1 in\n{cases}esac
            shift
            exec env -i PATH="$PATH" TMPDIR="$TMPDIR" HWLOC_COMPONENTS="$HWLOC_COMPONENTS" \\
                HWLOC_PLUGINS_PATH="$HWLOC_PLUGINS_PATH" $enter sh -c "$*"\n""")
        self.remote_shell.chmod(0o755)

    def command(self, program, names, *options):
        """Launches from host0, a rank on each of `names` in turn."""
        if IS_MPICH:
            options = ["-launcher", "ssh", "-launcher-exec", self.remote_shell, "-iface", "eth0",
                       "-hosts", ",".join(names), *options]
        else:
            hostfile = self.job.scratch / "hostfile"
            hostfile.write_text("\n".join(names) + "\n")
            options = ["--mca", "plm", "rsh", "--mca", "plm_rsh_agent", self.remote_shell,
                       "--mca", "plm_rsh_no_tree_spawn", "1", "--leave-session-attached",
                       "--mca", "btl", "self,tcp", "--mca", "rtc", "^hwloc",
                       "--hostfile", hostfile, "--map-by", "seq", *options]
        return [*self.enter("host0"), "env", "--chdir", self.job.folder, MPIEXEC, *options,
                *program.command[1:]]

    def close(self):
        for holder in self.holders.values():
            holder.communicate()
