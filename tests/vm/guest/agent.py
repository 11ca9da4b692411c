"""Runs in the guest: a shell command comes on each line of a serial port, and is answered there."""

import json
import subprocess
import tty
from pathlib import Path

PORT = Path("/dev/ttyS1")

if __name__ == "__main__":
    with PORT.open() as commands, PORT.open("w") as answers:
        tty.setraw(commands)
        Path("/dev/kmsg").write_text("<2>agent ready\n")  # urgent enough to reach a quiet console
        for line in commands:
            done = subprocess.run(json.loads(line), shell=True, capture_output=True, text=True)
            print(json.dumps([done.returncode, done.stdout, done.stderr]), file=answers, flush=True)
