"""Pictures on disk, under a quota."""

import errno
import io
from pathlib import Path

from PIL import Image

from slotwatch_node._evidence import Evidence
from slotwatch_node._vision import decode

BLOCK = 4096


def jpeg(mark):
    return b"\xff\xd8" + str(mark).encode().ljust(4000)


def kept(evidence, run, slots=20):
    return [slot for slot in range(slots) if evidence.find(run, slot)]


def test_a_jpeg_is_kept_as_it_came_and_others_become_one(tmp_path):
    evidence = Evidence(tmp_path / "new", quota_bytes=10 * BLOCK)
    picture, png = Image.new("RGBA", (40, 30), "red"), io.BytesIO()
    picture.save(png, "PNG")
    for slot, source in enumerate([jpeg(0), picture, png.getvalue(), decode(picture)]):
        evidence.keep("run", slot, source)
    assert evidence.find("run", 0) == jpeg(0)
    for slot in (1, 2, 3):
        found = Image.open(io.BytesIO(evidence.find("run", slot)))
        assert (found.format, found.size) == ("JPEG", (40, 30))
    assert evidence.find("run", 4) is evidence.find("other", 0) is evidence.problem is None


def test_the_oldest_go_first_across_restarts(tmp_path):
    for run, slots in [("z", 600), ("a", 3)]:
        evidence = Evidence(tmp_path, quota_bytes=5 * BLOCK)
        for slot in range(slots):
            evidence.keep(run, slot, jpeg(slot))
    assert (kept(evidence, "z", 600), kept(evidence, "a")) == ([598, 599], [0, 1, 2])
    assert kept(Evidence(tmp_path, quota_bytes=BLOCK), "a") == [2]
    assert len(list(tmp_path.rglob("*"))) == 2


def test_a_repeat_takes_no_more_room(tmp_path):
    evidence = Evidence(tmp_path, quota_bytes=2 * BLOCK)
    for slot in (0, 1, 1, 1):
        evidence.keep("run", slot, jpeg(slot))
    assert kept(evidence, "run") == [0, 1]


def test_a_picture_over_the_quota_evicts_nothing(tmp_path):
    evidence = Evidence(tmp_path, quota_bytes=BLOCK)
    evidence.keep("run", 0, jpeg(0))
    evidence.keep("run", 1, jpeg(1) * 2)
    assert kept(evidence, "run") == [0]
    assert "quota" in evidence.problem


def test_a_full_disk_is_reported_until_it_is_over(tmp_path, monkeypatch):
    def write_nothing(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    evidence = Evidence(tmp_path, quota_bytes=9 * BLOCK)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_nothing)
        evidence.keep("run", 0, jpeg(0))
    assert "No space left" in evidence.problem
    assert not any(path.is_file() for path in tmp_path.rglob("*"))
    evidence.keep("run", 1, jpeg(1))
    assert (kept(evidence, "run"), evidence.problem) == ([1], None)


def test_the_name_of_a_run_is_no_path(tmp_path):
    evidence = Evidence(tmp_path / "evidence", quota_bytes=BLOCK)
    evidence.keep("/../../run", 0, jpeg(0))
    assert kept(evidence, "/../../run") == [0]
    assert [path.name for path in tmp_path.iterdir()] == ["evidence"]
