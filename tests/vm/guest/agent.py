"""Runs in the guest: a shell command comes on each line of the console, and is answered there."""

import json
import subprocess
import tty
from pathlib import Path

if __name__ == "__main__":
    port = Path("/dev", Path("/sys/class/tty/console/active").read_text().split()[-1])
    Path("/proc/sys/kernel/printk").write_text("1")  # or the kernel might speak within an answer
    with port.open() as commands, port.open("w") as answers:
        tty.setraw(commands)
        print("agent ready", file=answers, flush=True)
        for line in commands:
            done = subprocess.run(json.loads(line), shell=True, capture_output=True, text=True)
            answer = json.dumps([done.returncode, done.stdout, done.stderr])
            print(f"\nanswer {answer}", file=answers, flush=True)
