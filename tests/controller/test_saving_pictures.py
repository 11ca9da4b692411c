"""`slotwatch pictures` and the newest picture, on stored runs and a real node's disk."""

import asyncio
import json
from datetime import datetime
from email.utils import parsedate_to_datetime
from functools import partial

import pytest
from typer.testing import CliRunner

from slotwatch_controller._cli import app
from slotwatch_controller._errors import RigError
from slotwatch_controller._runs import (
    Frame,
    FrameQuery,
    NewestPictures,
    Original,
    PictureFolder,
    Pictures,
    Subject,
    _sources,
    download,
)
from slotwatch_controller._runs._frames import list_frames, newest_frames
from slotwatch_controller._store import Store, open_store
from slotwatch_node._evidence import Evidence
from support.rigs import TOKEN, Rig
from support.stored_runs import StoredRun, frame, make_spec, record

#: 2026-01-05 09:00:00 UTC, when the first run begins. The second begins a minute later.
NINE = 1_767_603_600
A = Subject(target="a")


def stored(store, run, began, results=(), **spec):
    """Store a run of ten slots, in whose even ones cam1 took a picture."""
    played = StoredRun(make_spec(events="none", ledpis={}, **spec))
    played.results.update(results)
    played.results = {key: result for key, result in played.results.items() if result}
    played.write(store, run, before_end=lambda store: store.note_wall_clock(run, 0, began))


def jpeg(run, slot):
    return b"\xff\xd8" + f"{run}, slot {slot};".encode() * (150_000 if slot == 6 else 1)


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    """cam1 has lost its first two pictures to the quota, and its last was black. cam2 is off."""
    with Rig(tmp_path_factory.mktemp("rig")) as rig:
        with open_store(rig.state) as store:
            stored(store, "r0", NINE - 60, {("cam2", 9): None}, schedule=(("cam2",),))
            stored(store, "r1", NINE)
            stored(store, "r2", NINE + 60, {("cam1", 8): ("cam1", frame(8, {}, quality="black"))})
        evidence = Evidence(rig.folder / "cam1" / "pictures", quota_bytes=10**8)
        for run, first in (("r1", 4), ("r2", 0)):
            for slot in range(first, 10, 2):
                evidence.keep(run, slot, jpeg(run, slot))
        camera = rig.camera("cam1")
        rig.server = rig.serve("--retention-days", 100_000)
        rig.await_connection(camera)
        yield rig


def pictures(rig, *words):
    words = ["pictures", "--state", rig.state, *words]
    return CliRunner().invoke(app, list(map(str, words)), env={"SLOTWATCH_TOKEN": TOKEN})


@pytest.fixture(params=["served", "direct"])
def source(request, rig, tmp_path):
    config = tmp_path / "controller.toml"
    config.write_text(f'testbed = "bench"\nbroker = {{ url = "{rig.broker.url}" }}\n')
    return ("--server", rig.server.url) if request.param == "served" else ("--config", config)


def test_pictures_are_saved_across_runs_as_they_were_taken(rig, source, tmp_path):
    out = tmp_path / "new" / "folder"
    words = *source, "--target", "a", "--out", out
    result = pictures(rig, *words, "--until", "2026-01-05T09:01:03Z")
    assert result.exit_code == 0, result.output
    assert "5 of 7 pictures" in result.stdout
    assert "7 of 7 pictures checked" in result.stderr
    assert "cam1 no longer has 2 pictures" in result.stderr
    assert [(file.name, file.read_bytes()) for file in sorted(out.iterdir())] == [
        ("20260105T090004.500Z_cam1_r1_000000004.jpg", jpeg("r1", 4)),
        ("20260105T090006.500Z_cam1_r1_000000006.jpg", jpeg("r1", 6)),
        ("20260105T090008.500Z_cam1_r1_000000008.jpg", jpeg("r1", 8)),
        ("20260105T090100.500Z_cam1_r2_000000000.jpg", jpeg("r2", 0)),
        ("20260105T090102.500Z_cam1_r2_000000002.jpg", jpeg("r2", 2)),
    ]
    again = json.loads(pictures(rig, *words, "--since", "2026-01-05T09:00:02Z", "--json").stdout)
    assert (again["saved"], again["present"]) == (3, 5)
    assert again["removed"] == [
        {"camera": "cam1", "count": 1, "first": NINE + 2.5, "last": NINE + 2.5}
    ]
    assert max(out.iterdir()).name == "20260105T090108.500Z_cam1_r2_000000008_black.jpg"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ([], "either --target or --camera"),
        (["--target", "cam1"], "has a target 'cam1'"),
        (["--camera", "cam1", "--since", "1h", "--until", "2h"], "earlier than"),
    ],
)
def test_a_bad_request_makes_no_folder(rig, source, tmp_path, words, said):
    result = pictures(rig, *source, *words, "--out", tmp_path / "out")
    assert (result.exit_code, said in result.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


def test_an_offline_node_is_named_and_fails_the_command(rig, tmp_path, monkeypatch):
    monkeypatch.setattr(_sources, "Pictures", partial(Pictures, timeout_seconds=1))
    result = pictures(rig, "--broker", rig.broker.url, "--camera", "cam2", "--out", tmp_path)
    assert result.exit_code == 3
    assert "cam2 did not answer, and could not send 9 pictures" in result.stderr
    assert "cam2 was to take 1 picture of which it has reported nothing" in result.stderr


def test_the_route_gives_the_newest_fresh_picture_with_its_time(rig):
    for query in ({"target": "a"}, {"camera": "cam1"}):
        answer = rig.server.http.get("/picture", params=query)
        assert (answer.headers["content-type"], answer.content) == ("image/jpeg", jpeg("r2", 6))
        assert parsedate_to_datetime(answer.headers["last-modified"]).timestamp() == NINE + 66
    refused = [{"target": "c"}, {"target": "cam1"}, {}, {"target": "a", "camera": "cam1"}]
    statuses = [rig.server.http.get("/picture", params=query).status_code for query in refused]
    assert statuses == [404, 400, 400, 400]
    assert rig.server.get("/state")["activity"] == "idle"


def listed(store, query):
    pages = [list_frames(store, "bench", query, None)]
    while pages[-1].next:
        pages.append(list_frames(store, "bench", query, pages[-1].next))
    return pages


def test_a_listing_has_late_frames_and_names_those_that_never_came():
    with StoredRun(make_spec(testbed="another")).write() as store:
        stored(store, "r2", NINE, dict.fromkeys([("cam1", 6), ("cam1", 8)]))
        assert newest_frames(store, "bench", A, {"cam1"})[0].slot == 4
        store.add_records("cam1", [record(9, frame(8, {}), run="r2")], collector="r2")
        page, _ = listed(store, FrameQuery(A))
        assert [(each.run, each.slot) for each in page.frames] == [("r2", s) for s in (0, 2, 4, 8)]
        assert [each.slot for each in page.unreported] == [6]
        assert newest_frames(store, "bench", A, {"cam1"}) == [Frame("r2", "cam1", 8, NINE + 8.5)]


def test_a_long_run_is_listed_in_pages_from_where_retention_has_left_it():
    run = StoredRun(
        make_spec(events="none", ledpis={}, slots=12_000, schedule=(("cam1",), *[()] * 9))
    )
    run.ending = None
    with run.write() as store:
        store.note_wall_clock("r1", 0, NINE)
        store.drop_slots_before("r1", 1000)
        pages = listed(store, FrameQuery(A))
    assert len(pages) > 2
    assert [each.slot for page in pages for each in page.frames] == list(range(1000, 12_000, 10))
    assert pages[0].dropped_until == NINE + 1000


def test_a_listing_says_that_whole_runs_have_been_dropped():
    with Store(None) as store:
        for run in ("r1", "r2"):
            stored(store, run, NINE)
        assert listed(store, FrameQuery(A))[0].dropped_until is None
        store.drop_run("r1")
        until = listed(store, FrameQuery(A))[0].dropped_until
        assert until == datetime.fromisoformat(store.runs()[0].created).timestamp()
        assert listed(store, FrameQuery(A, since=until))[0].dropped_until is None


def test_the_newest_frame_costs_the_same_however_long_its_camera_has_been_dark():
    def steps(slots):
        dark = {("cam1", s): ("cam1", frame(s, {}, quality="black")) for s in range(2, slots, 2)}
        with StoredRun().write() as store:
            stored(store, "r2", NINE, dark, slots=slots)
            counted = []
            store._connection.set_progress_handler(lambda: counted.append(1), 1)
            assert newest_frames(store, "bench", A, {"cam1"})[0][:3] == ("r2", "cam1", 0)
        return len(counted)

    assert steps(2000) < 1.5 * steps(10)


class Nodes:
    """Answers as nodes do that have kept the slots from `first` on, and notes each request."""

    def __init__(self, *, first=0, silent=(), reduced=False):
        self.asked, self._first, self._silent, self._reduced = [], first, silent, reduced

    async def __call__(self, run, camera, slot):
        self.asked.append((camera, slot))
        await asyncio.sleep(0)
        if camera in self._silent:
            raise TimeoutError
        if slot < self._first:
            return Original(None, next_slot=self._first)
        return Original(f"{camera} {slot} {self._reduced}".encode(), self._reduced)


def frames_of(*cameras, began=NINE, slots=3):
    return [Frame("r1", camera, s, began + s) for s in range(slots) for camera in cameras]


async def save(frames, nodes, path):
    fates = await download(frames, nodes, PictureFolder(path), lambda: None)
    return {fate: len(each) for fate, each in fates.items()}


async def test_any_names_are_safe_and_stay_apart(tmp_path):
    names = ["cam", "CAM", "../cam", "a:b\\c*", "a_b", "", ".", "門" * 300, "門" * 301, "\n"]
    assert await save(frames_of(*names, slots=1), Nodes(), tmp_path) == {"saved": len(names)}
    files = list(tmp_path.rglob("*"))
    assert {file.read_bytes() for file in files} == {f"{name} 0 False".encode() for name in names}
    assert len({file.name.lower() for file in files}) == len(names)
    assert all(
        f.name.isascii() and len(f.name) < 99 and not set(f.name) & set(":\\*\n") for f in files
    )


async def test_nothing_is_asked_for_twice_though_the_clock_has_been_set(tmp_path):
    first, second = Nodes(first=90), Nodes(first=90)
    assert await save(frames_of("cam", slots=99), first, tmp_path) == {"removed": 90, "saved": 9}
    assert len(first.asked) == 10
    min(tmp_path.iterdir()).write_text("edited")
    moved = frames_of("cam", slots=99, began=NINE + 3600)
    assert await save(moved, second, tmp_path) == {"removed": 90, "present": 9}
    assert second.asked == [("cam", 0)]
    assert min(tmp_path.iterdir()).read_text() == "edited"


async def test_a_silent_node_is_given_up_and_holds_back_no_other(tmp_path):
    nodes = Nodes(silent={"dead"})
    assert await save(frames_of("dead", "cam"), nodes, tmp_path) == {"unsent": 3, "saved": 3}
    assert {slot for camera, slot in nodes.asked if camera == "dead"} == {0}


async def test_reduced_copies_are_not_fetched_again_until_the_node_is_upgraded(tmp_path):
    for requests in (3, 1):
        old = Nodes(reduced=True)
        assert await save(frames_of("cam"), old, tmp_path) == {"reduced": 3}
        assert len(old.asked) == requests
    assert await save(frames_of("cam"), Nodes(), tmp_path) == {"saved": 3}
    assert len(list(tmp_path.glob("*_reduced.jpg"))) == 3 == len(list(tmp_path.iterdir())) / 2


async def test_dashboards_share_one_upload_and_a_silent_node_gives_way_to_the_next():
    nodes, frames = Nodes(silent={"dead"}), frames_of("dead", "cam", slots=1)
    newest = NewestPictures(nodes)
    answers = await asyncio.gather(*(newest.first_of(frames, {"dead", "cam"}) for _ in range(5)))
    assert answers == [(frames[1], b"cam 0 False")] * 5
    assert await newest.first_of(frames, set()) == answers[0]
    assert nodes.asked == [("dead", 0), ("cam", 0)]
    with pytest.raises(RigError, match="silent node: 'dead'"):
        await newest.first_of(frames[:1], set())
