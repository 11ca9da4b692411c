"""Hosts in network namespaces, on a bad network that reaches nothing else.

The namespaces have no names, and the kernel kills each process in them when the test's own process
ends. So nothing is left behind, even by SIGKILL.
"""

import json
import os
import subprocess
from contextlib import ExitStack
from pathlib import Path

from support.waiting import wait_until

PROGRAMS = ("ip", "ss", "nft", "nsenter", "setpriv", "unshare", "vde_switch", "wirefilter")
_MORTAL = ("setpriv", "--pdeathsig", "KILL")


class Host:
    """One network namespace, which lasts as long as the processes in it."""

    def __init__(self, name, address, folder, stack):
        self.name, self.address = name, address
        self._folder, self._stack = folder, stack
        self.pid = self._spawn(["unshare", "--net", "cat"], "namespace", {}).pid
        self._namespace = Path(f"/proc/{self.pid}/ns/net")
        # Until then, entering it would mean changing this machine's own network.
        wait_until(lambda: self._namespace.readlink() != Path("/proc/self/ns/net").readlink())
        self.ip("link set lo up")

    def run(self, *command, stdin=None):
        """Run a short command here, and return what it prints."""
        done = subprocess.run(
            self._inside(command), input=stdin, capture_output=True, text=True, timeout=20
        )
        assert done.returncode == 0, f"{self.name}: {command}: {done.stderr}"
        return done.stdout

    def ip(self, *lines):
        self.run("ip", "-batch", "-", stdin="\n".join(lines) + "\n")

    def start(self, label, *command, environment=None):
        """Start a program here. All that it prints goes to `log(label)`."""
        return self._spawn(self._inside(command), label, environment or {})

    def log(self, label):
        return self._folder / f"{self.name}-{label}.log"

    def lose(self, *, percent):
        """Drop that share of the packets that arrive. A sender's TCP would notice its own drops."""
        rules = f"""
            flush ruleset
            table ip faults {{
                counter arrived {{}}
                counter dropped {{}}
                chain input {{
                    type filter hook input priority 0
                    iifname eth0 counter name arrived
                    iifname eth0 numgen random mod 100 < {percent} counter name dropped drop
                }}
            }}
        """
        self.run("nft", "-f", "-", stdin=rules)

    def packets(self):
        """Return how many packets have `arrived` and were `dropped`, since `lose`."""
        listed = json.loads(self.run("nft", "--json", "list", "counters"))["nftables"]
        return {e["counter"]["name"]: e["counter"]["packets"] for e in listed if "counter" in e}

    def _inside(self, command):
        return ["nsenter", f"--net={self._namespace}", *map(str, command)]

    def _spawn(self, command, label, environment):
        with self.log(label).open("ab") as log:
            process = subprocess.Popen(
                [*_MORTAL, *command],
                stdin=subprocess.PIPE,  # `cat` and the VDE programs end when theirs does
                stdout=log,
                stderr=log,
                env=os.environ | environment,
            )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process


class Network(ExitStack):
    """A `hub` host, and far hosts that each reach it through a delay line of their own."""

    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        self.far = []

    def add_hub(self):
        self._switch = Host("switch", None, self._folder, self)
        self._switch.ip("link add lan up type bridge")
        self.hub = self._plug("hub", 1, "lan")
        return self.hub

    def add_far_host(self, name, *, delay_ms, jitter_ms):
        """Add a host whose packets are delayed each way. VDE does it, as netem may be absent."""
        number = len(self.far) + 2
        bridge, near, far = f"bridge{number}", f"near{number}", f"far{number}"
        self._switch.ip(
            f"link add {bridge} up type bridge",
            *(f"tuntap add {tap} mode tap" for tap in (near, far)),
            f"link set {far} master {bridge} up",
            f"link set {near} master lan up",
        )
        plug = self._folder / f"vde{number}"
        self._switch.start(far, "vde_switch", "--hub", "--tap", far, "--sock", plug)
        wait_until((plug / "ctl").exists)
        delay = f"{delay_ms}+{jitter_ms}"
        self._switch.start(near, "wirefilter", "-v", f"{plug}:tap://{near}", "-d", delay)
        self.far.append(self._plug(name, number, bridge))
        return self.far[-1]

    def partition(self):
        """Cut the hub off. Its own link stays up, so it is told nothing."""
        self._switch.ip("link set port1 nomaster")

    def heal(self):
        self._switch.ip("link set port1 master lan")

    def _plug(self, name, number, bridge):
        host = Host(name, f"10.77.0.{number}", self._folder, self)
        self._switch.ip(
            f"link add port{number} type veth peer name eth0 netns {host.pid}",
            f"link set port{number} master {bridge} up",
        )
        host.ip(f"address add {host.address}/24 dev eth0", "link set eth0 up")
        return host
