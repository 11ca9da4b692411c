"""The report files, read back as a browser, a CI server and a spreadsheet would read them."""

import base64
import csv
import io
import json
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from slotwatch_controller._errors import InputError
from slotwatch_controller._model import plan_events
from slotwatch_controller._reports.formats import export, write_reports
from slotwatch_controller._store import Ending, Note
from slotwatch_controller._testbed import read_testbed
from slotwatch_controller._testbed._schedule_file import read_schedule
from support.stored_runs import StoredRun, edge, frame, make_spec


class Page(HTMLParser):
    def __init__(self, store):
        super().__init__()
        self.tags, self.sources, self.texts = set(), [], []
        self.feed(export(store, "r1", "html").decode())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def cases(store):
    root = ElementTree.fromstring(export(store, "r1", "xml"))
    found = {c.get("name"): c[0].tag if len(c) else "pass" for c in root.iter("testcase")}
    for total, tag in (("failures", "failure"), ("errors", "error")):
        assert int(root[0].get(total)) == list(found.values()).count(tag)
    return found


def rows(store):
    return list(csv.DictReader(io.StringIO(export(store, "r1", "csv").decode())))


def spoilt(results=(), **attributes):
    run = StoredRun()
    run.results.update(results)
    vars(run).update(attributes)
    return run.write()


def test_a_pass_is_written_as_four_files(tmp_path):
    store, folder = spoilt(), tmp_path / "new" / "folder"
    write_reports(store, "r1", folder)
    names = {"html": "report.html", "xml": "junit.xml", "csv": "events.csv", "json": "report.json"}
    written = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert written == {name: export(store, "r1", kind) for kind, name in names.items()}
    assert cases(store) == {"a": "pass"}
    assert [(row["status"], row["slot"]) for row in rows(store)] == [
        ("captured", "2"),
        ("captured", "6"),
    ]
    assert {"✓ Pass", "2 of 2", "75%"} <= set(Page(store).texts)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"results": {("cam1", 2): ("cam1", frame(2, "dark"))}}, {"a": "failure"}),
        ({"results": {("cam1", 8): ("cam1", frame(8, "lit"))}}, {"a": "failure"}),
        (
            {"results": {("a", 2): ("ledpi", edge(2, True, late=0.4))}},
            {"a": "error", "the run": "error"},
        ),
        ({"ending": Ending("error", "no camera came", 0)}, {"a": "error", "the run": "error"}),
        ({"ending": Ending("aborted", "", 10)}, {"a": "pass", "the run": "error"}),
        ({"ending": None}, {"a": "pass", "the run": "error"}),
    ],
)
def test_nothing_but_a_pass_is_all_green(changes, expected):
    store = spoilt(**changes)
    assert cases(store) == expected
    assert "✓ Pass" not in Page(store).texts


def test_lost_results_are_an_error_though_every_event_was_captured():
    store = StoredRun().write(before_end=lambda s: s.note_made("r1", "cam1", "p1", 99))
    assert cases(store) == {"a": "pass", "the run": "error"}


@pytest.mark.parametrize(
    ("name", "shown", "cell"),
    [
        ("<script>", "<script>", "<script>"),
        ('"><script>', '"><script>', '"><script>'),
        ("=1+1", "=1+1", "'=1+1"),
        (" @x", " @x", "' @x"),
        ("../x", "../x", "../x"),
        ("a/#", "a/#", "a/#"),
        ("é\x00\x1b\n\uffff", r"é\x00\x1b\n\uffff", r"é\x00\x1b\n\uffff"),
    ],
)
def test_names_stay_text(name, shown, cell):
    spec = make_spec(
        testbed=name, windows={name: 2}, covers={name: (name,)}, schedule=((name,),), slots=6
    )
    run = StoredRun(spec)
    run.results |= {(name, slot, "frame"): (name, frame(slot, {name: "dark"})) for slot in range(6)}
    for slot in range(6):
        del run.results[name, slot]
    run.results |= {s: ("ledpi", edge(s, s == 2, target=name)) for s in (2, 4)}
    store = run.write()
    store.add_note("r1", Note(1, "offline", name, name))
    store.add_picture("r1", name, 2, b"jpeg")
    page = Page(store)
    assert "script" not in page.tags
    assert shown.strip() in page.texts
    assert not any("\x00" in text or "\x1b" in text for text in page.texts)
    assert cases(store) == {shown: "failure"}
    assert [(row["target"], row["device"]) for row in rows(store)] == [(cell, cell)]
    assert list(json.loads(export(store, "r1", "json"))["targets"]) == [name]


def test_the_page_holds_the_picture_of_a_miss_and_then_a_proof():
    store = spoilt({("cam1", 6): ("cam1", frame(6, "dark"))})
    for slot in (0, 2, 6):
        store.add_picture("r1", "cam1", slot, b"slot %d" % slot)
    sources = [s.removeprefix("data:image/jpeg;base64,") for s in Page(store).sources]
    assert [base64.b64decode(source) for source in sources] == [b"slot 6", b"slot 2"]


def test_the_page_of_a_large_testbed_is_small_and_shows_its_one_miss():
    targets = [f"t{n}" for n in range(2000)]
    covers = {f"cam{n}": tuple(targets[n::200]) for n in range(200)}
    windows = dict.fromkeys(targets, 1)
    run = StoredRun(make_spec(windows=windows, covers=covers, schedule=(tuple(covers),), slots=3))
    run.results["cam199", 1][1].leds["t1999"] = "dark"
    page = export(run.write(), "r1", "html").decode()
    assert len(page) < 250_000
    assert '<span title="t1999">' in page
    assert "1,950 more" in page


def test_a_report_names_a_camera_whose_pictures_age_was_never_measured():
    store = StoredRun(make_spec(events="none", ledpis={})).write()
    cameras = list(store.spec("r1").covers)
    assert json.loads(export(store, "r1", "json"))["unverified"] == cameras
    assert rows(store) == []  # a row is a window, and programs read it as one
    suite = ElementTree.fromstring(export(store, "r1", "xml"))
    assert suite.find(".//property[@name='unverified']").get("value") == ", ".join(cameras)
    assert "Unverified" in Page(store).texts
    assert "Unverified" not in Page(spoilt()).texts


def test_the_timeline_of_a_long_run_goes_to_its_first_miss():
    run = StoredRun(make_spec(events="none", ledpis={}, slots=1000))
    del run.results["cam1", 700]
    store = run.write()
    assert 'title="slots 699 to 701: camera offline"' in export(store, "r1", "html").decode()
    assert [row["first_slot"] for row in rows(store)] == ["699", "700"]


def test_the_json_holds_what_repeats_the_events(tmp_path):
    run = StoredRun(make_spec(slots=60, seed=77))
    document = json.loads(export(run.write(), "r1", "json"))
    (tmp_path / "testbed.json").write_text(json.dumps(document["repeat"]["testbed"]))
    (tmp_path / "schedule.json").write_text(json.dumps(document["schedule"]))
    testbed = read_testbed(tmp_path / "testbed.json")
    again = make_spec(
        windows={name: target.window for name, target in testbed.targets.items()},
        schedule=read_schedule(tmp_path / "schedule.json", testbed).slots,
        slots=document["slots_planned"],
        seed=document["seed"],
    )
    assert list(plan_events(again)) == run.events
    assert "--slots 60 --events random --seed 77" in document["repeat"]["command"]


def test_a_bad_format_or_folder_is_explained(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="html, xml, csv, json"):
        export(spoilt(), "r1", "pdf")
    with pytest.raises(InputError, match="slotwatch report r1 --out"):
        write_reports(spoilt(), "r1", tmp_path / "file")
