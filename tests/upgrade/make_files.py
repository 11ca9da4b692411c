"""Has a release write one of each stored format, and notes what it then makes of them.

    PYTHONPATH=tests python tests/upgrade/make_files.py COMMIT

That writes the folder `tests/upgrade/COMMIT`, in about two minutes. Do it once for each release
that changes a format, and never edit the files: they stand for what users have on their disks.
"""

import hashlib
import json
import shutil
import socket
import sqlite3
import sys
import tempfile
import threading
import time
from collections import deque
from contextlib import ExitStack, closing
from pathlib import Path

from slotwatch_sim._scene import Scene
from slotwatch_sim._world import World
from support.cameras.snapshot import serving
from support.machines import rebooted
from support.releases import unpack
from support.rigs import COVERS, PINS, Rig, eventually

LAG_SECONDS = 0.15
PICTURES_KEPT = 8


def lagging_camera(rig, name):
    """Serve snapshots that are a little old, so that the node has a lag to measure and store."""
    world, scene = World(rig.world), Scene(leds=len(COVERS[name]), seed=len(name))
    recent = deque(maxlen=round(LAG_SECONDS / 0.01))

    def look():
        while True:
            recent.append([world.shines(PINS[target]) for target in COVERS[name]])
            time.sleep(0.01)

    def answer(request, camera):
        camera.show(scene.picture(recent[0], time=time.monotonic()))
        request.begin({"Content-Type": "image/jpeg", "Content-Length": len(camera.jpeg)})
        request.wfile.write(camera.jpeg)

    threading.Thread(target=look, daemon=True).start()
    return serving(answer)


def play_runs(rig, address, **how):
    """Fill the store and cam1's state folder, and return the name of each run by its kind."""
    rig.write_testbed(window=2, slot_seconds=1.5)
    rig.ledpi(**how)
    rig.cameras(["cam2", "spare"], **how)
    cam1, runs = rig.camera("cam1", address=address, **how), {}

    # This comes first, since so short a retention would drop every run that had ended.
    server = rig.serve(**how)
    runs["pruned"] = server.post("/runs", events="none")["run"]
    server.playing(slot=12)
    server.command.kill()
    server = rig.serve("--retention-days", 1e-6, **how)
    eventually(lambda: server.get(f"/runs/{runs['pruned']}")["first_slot"])
    server.playing(slot=18)
    server.post("/stop")
    server.command.kill()

    server = rig.serve(**how)
    runs["pass"] = server.post("/runs", slots=8, seed=1)["run"]
    eventually(lambda: server.get("/state")["activity"] == "idle")

    runs["fail"] = server.post("/runs", slots=26, seed=1, horizon_seconds=8)["run"]
    server.playing(slot=3)
    cam1.kill()
    server.playing(slot=11)
    rig.camera("cam1", address=address, **how)
    eventually(lambda: server.get("/state")["activity"] == "idle")

    lease = server.post("/lease", holder="nightly job")["lease"]
    server.http.put("/maintenance", json={"camera": "spare", "out": True}).raise_for_status()
    runs["unfinished"] = server.post("/runs", events="none", lease=lease)["run"]
    server.playing(slot=2)
    server.post("/lease", holder="nightly job", lease=lease)
    server.playing(slot=6)
    server.command.kill()
    delivered = len(rig.pictures("cam1", runs["unfinished"]))
    eventually(lambda: len(rig.pictures("cam1", runs["unfinished"])) > delivered + 3)
    rig.cut_power()
    return runs, lease


def copy_files(rig, runs, out):
    """Copy the files as the power cut left them, with SQLite's logs."""
    node = rig.folder / "cam1"
    for folder, patterns in {
        rig.state: ["runs.sqlite", "runs.sqlite-wal", "custody-*.json"],
        node: ["outbox.sqlite", "outbox.sqlite-wal", "habits.json", "calibration/*"],
    }.items():
        for file in (file for pattern in patterns for file in folder.glob(pattern)):
            _copy(file, out / file.relative_to(rig.folder))
    _copy(rig.testbed, out / rig.testbed.name)
    for slot in sorted(rig.pictures("cam1", runs["fail"]))[-PICTURES_KEPT:]:
        (file,) = node.glob(f"pictures/*-{runs['fail']}/{slot}.jpg")
        _copy(file, out / file.relative_to(rig.folder))


def read_back(rig, runs, out, **how):
    """Return what the release's commands and routes say of its files."""
    results = {"runs": rig.slotwatch("runs", "--json", **how).ends_with(0).json(), "reports": {}}
    for kind, run in runs.items():
        command = rig.slotwatch("report", run, "--json", "--out", kind, **how)
        results["reports"][kind] = {
            "document": command.ends_with(0, 1, 3, 130).json(),
            "status": command.process.returncode,
            "csv": (rig.folder / kind / "events.csv").read_text().splitlines(),
        }
        assert how["release"].ran(command)

    server = rig.serve(**how)
    ended = [run for kind, run in runs.items() if kind != "unfinished"]
    results["timelines"] = {run: server.get(f"/runs/{run}/timeline") for run in ended}
    with closing(sqlite3.connect(rig.state / "runs.sqlite")) as store:
        query = "SELECT name, device, slot, jpeg FROM pictures JOIN runs ON runs.id = run"
        results["pictures"] = [
            {"run": run, "device": device, "slot": slot, "sha256": hashlib.sha256(jpeg).hexdigest()}
            for run, device, slot, jpeg in store.execute(query)
        ]
        query = """
            SELECT slot, body FROM records
            JOIN processes ON processes.id = process JOIN runs ON runs.id = records.run
            WHERE runs.name = ? AND device = 'cam1' AND type = 'observation'
        """
        frames = dict(store.execute(query, [runs["fail"]]))
    results["readings"] = {
        file.name: json.loads(frames[int(file.stem)])["leds"]
        for file in sorted(out.glob("cam1/pictures/*/*.jpg"))
    }
    with closing(sqlite3.connect(rig.folder / "cam1" / "outbox.sqlite")) as outbox:
        bodies = outbox.execute("SELECT body FROM records ORDER BY position")
        records = [json.loads(body) for (body,) in bodies]
        (name,) = outbox.execute("SELECT id FROM outbox").fetchone()
    return results | {"outbox": {"id": name, "records": records}}


def _copy(source, target):
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)


def main(commit):
    out = Path(__file__).parent / commit
    out.mkdir()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "release").mkdir()
        # With a boot id of their own, the files are strangers on this machine as on any other.
        how = {"release": unpack(commit, folder / "release"), "machine": rebooted(folder)}
        rig = stack.enter_context(Rig(folder))
        camera = stack.enter_context(lagging_camera(rig, "cam1"))
        runs, lease = play_runs(rig, camera.address, **how)
        rig.slotwatch("runs", **how).ends_with(0)  # folds the store's large log into its file
        copy_files(rig, runs, out)
        results = read_back(rig, runs, out, **how) | {"lease": lease}
    (out / "results.json").write_text(json.dumps(results, separators=(",", ":")) + "\n")

    private = [folder.name, f'"{socket.gethostname()}"', f" {socket.gethostname()},"]
    for file in filter(Path.is_file, out.rglob("*")):
        assert not any(text.encode() in file.read_bytes() for text in private), file


if __name__ == "__main__":
    main(*sys.argv[1:])
