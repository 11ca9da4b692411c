"""However a sheet lays out who covers what, it is read so, refused, or read with a warning."""

import re

import pytest

from slotwatch_controller._errors import InputError
from support.sheet_files import meaning, read

SITE = ({"door": 2, "safe": 4}, {"C1": ("door",), "C2": ("door", "safe")})
PLACEHOLDERS = [
    *["none", "NONE", "(none)", "None.", "none yet", "N/A", "n/a", "n.a.", "N. A.", "TBD"],
    *["t.b.d.", "TBC", "tbd (ask Kim)", "TBD?", "none/TBD", "not covered", "no camera", "?"],
    *["-", "--", "\u2010", "\u2013", "\u2014", "\u2212", "\uff0d", "- -", "n/a - outdoors"],
]
DOUBTFUL_PLACEHOLDERS = ["NA", "no", "nil", "NULL", "NaN", "unknown", "keine", "FALSE", "0"]


def lines(text):
    return text.replace(" / ", "\n")


@pytest.mark.parametrize(
    "text",
    [
        "camera,target,window / C1,door,2 / C2,door,2 / C2,safe,4",
        "target,window,pin,camera / door,10s,GPIO4,C1 / safe,4,,C2 / door,0:00:10,4,C2",
        "target,window,camera / door,2,C1 / door,,C2 / safe,4,C2",
        "target,window,Camera 1,Camera 2 / door,2,C1,C2 / safe,4,C2,",
        "target,window,cam_a,cam_b,cam_c / door,2,C1,C2,- / safe,4,C2,none,N/A",
        "target,window,camera,camera / door,2,C1,C2 / safe,4,,C2",
        "Primary camera,target,window,Backup camera / C1,door,2,C2 / none,safe,4,C2",
        "target,window,Camera (main),Camera (backup),Owner / door,2,C1,C2,Kim / safe,4,C2,,Kim",
        "target,window,camera,camera 2,camera model / door,2,C1,C2,P1 / safe,4,C2,,P1",
        "target,window,Primary,Secondary / door,2,C1,C2 / safe,4,C2,",
        "target,window,Camera ID / door,2,C1;C2 / safe,4,C2",
        "target,window,camera,Camera ID / door,2,C1;C2,A7 / safe,4,C2,A8",
        "target,window,cameras / door,2,\"['C1', 'C2']\" / safe,4,['C2']",
        'target,window,cameras / door,2,"C1, and C2" / safe,4,C2; TBD',
        "target,window,pin,camera / ,,-, / door,2,1.7E+01,C1;C2 / --,--,--,-- / safe,4,,C2",
        "Target,list / ,name,window,cameras / 0,door,2,C1;C2 / 1,safe,4,C2",
        "target,window,camera,camera x,camera y / door,2,C1;C2,4,5.5 / safe,4,C2,6,2",
        # Headers of two rows.
        "target,window,Camera, / ,,ID,Model / door,2,C1;C2,P14 / safe,4,C2,Q6",
        "target,window,Floor 1,,Floor 2 / ,,C1,notes,C2 / door,2,x,,x / safe,4,,new,x",
        "target,window,Cameras, / ,,C1,C2 / door,2,x,x / safe,4,,x",
        "target,window,Cameras,Cameras / target,window,C1,C2 / door,2,x,x / safe,4,,x",
        "target,window,North,,notes / ,,C1,C2, / door,2,x,x / safe,4,,x,new",
        "target,window,North,South / ,,C1,C2 / door,2,x,x / safe,4,,x",
        ",,Cameras, / target,window,C1,C2 / door,2,x,x / safe,4,,x",
        ",,C1,C2 / target,window,, / door,2,x,x / safe,4,,x",
        ",window,C1,C2 / target,,, / door,2,x,x / safe,4,,x",
        "target,window,C1,C2 / ,(s),, / door,10,x,x / safe,20,,x",
        "Target,Window,Cameras, / name,seconds,C1,C2 / door,10,1,1 / safe,20,0,1",
        "target,window,Cameras, / ,,Main,Backup / door,2,C1,C2 / safe,4,C2,",
        ",,Cameras,, / target,window,1,2,notes / door,2,C1,C2 / safe,4,C2,,new",
        "target,window,LED,,cameras / ,,pin,Pi, / door,2,4,east,C1;C2 / safe,4,5,east,C2",
        "target,window,C1,C2 / door,2,✔️,✓ / safe,4,✗,✓",
    ],
)
def test_layouts_read_alike(tmp_path, text):
    testbed = read(tmp_path, lines(text))
    windows, covers = meaning(testbed)
    assert (windows, {name: tuple(sorted(seen)) for name, seen in covers.items()}) == SITE
    assert testbed.warnings == ()


def test_groups_tell_their_cameras_apart(tmp_path):
    text = "target,window,North,,South / ,,1,2,1 / door,2,x,, / safe,4,,x,x"
    covers = {"North 1": ("door",), "2": ("safe",), "South 1": ("safe",)}
    assert meaning(read(tmp_path, lines(text)))[1] == covers


@pytest.mark.parametrize("word", PLACEHOLDERS + DOUBTFUL_PLACEHOLDERS)
def test_a_placeholder_covers_nothing(tmp_path, word):
    for text in (
        f"target,window,cameras / door,1,C1 / roof,1,{word}",
        f"target,window,Camera 1,Camera 2 / door,1,C1,{word} / roof,1,{word},{word}",
        f"target,window,C1 / door,1,x / roof,1,{word}",
    ):
        with pytest.raises(InputError, match="no sensor covers 'roof'"):
            read(tmp_path, lines(text))
    testbed = read(tmp_path, f"target,window,cameras\ndoor,1,C1;{word}")
    assert list(testbed.sensors) == ["C1"]
    assert bool(testbed.warnings) == (word in DOUBTFUL_PLACEHOLDERS)


@pytest.mark.parametrize("name", ["N", "N-1", "Nave", "no1", "none-2", "TBD7", "north", "-1", "0"])
def test_a_name_like_a_placeholder_is_a_name(tmp_path, name):
    testbed = read(tmp_path, f"target,window,cameras\ndoor,1,{name}\nsafe,1,2")
    assert meaning(testbed)[1] == {name: ("door",), "2": ("safe",)}


def test_a_placeholder_is_no_pin_and_no_led_pi(tmp_path):
    target = read(tmp_path, "target,window,pin,ledpi,camera\na,1,n/a,none,c").targets["a"]
    assert (target.pin, target.ledpi) == (None, "ledpi")


@pytest.mark.parametrize(
    ("text", "sensors", "warnings"),
    [
        (
            "target,window,Lit,Wet,Old,C1,C2 / a,1,yes,no,TRUE,x, / b,1,yes,yes,,,x",
            "Lit Wet Old C1 C2",
            ["C1: 'Lit' is marked unlike", "D1: 'Wet' is marked unlike", "E1: 'Old' is marked"],
        ),
        ("target,window,east,Critical / a,1,x,x", "east Critical", ["'Critical' is not named"]),
        ("target,window,C1 / a,1,✓ / b,1,x", "C1", ["'C1' has both ticks and x"]),
        ("target,window,C1,TBD / a,1,x,x", "C1", ["'TBD' is no sensor's name"]),
        ("target,window,C1,C2 / ,,east,west / a,1,x,x", "C1 C2", ["A2: .*read as a heading"]),
        ("target,window,cam1,cam2 / a,1,east,west", "east west", ["'cam1', 'cam2' are read as"]),
        ("target,window,cam1,cam2 / a,1,1,2 / b,1,2,", "1 2", ["not as marks"]),
        ("target,window,camera,Backup / a,1,C1,C2", "C1", ["'Backup' is ignored"]),
        ("target,window,cam1,cameras / a,1,1,2", "2", ["'cam1' is ignored"]),
        ("target,window,camera / a,1,C1 / ,,C2", "C1 C2", ["A3: is empty, and is read as 'a'"]),
        ("target,window,camera / a,1,C1;C2 / a,1,C3", "C1 C2 C3", ["A3: 'a' is also on line 2"]),
        ("target,window,camera / a,1,C1 / b,1,ditto", "C1 ditto", ["C3: 'ditto' is read as"]),
        ("target,window,camera / a,1,NA;NB", "NA NB", ["'NA' is read as a sensor's name"]),
        ("target,window,camera / a,1,SW;NO / b,1,NO", "SW NO", ["'NO' is read as a sensor's"]),
        ("camera,target,window / C1,Tür,1 / C2,Tu\u0308r.,1", "C1 C2", ["count as two targets"]),
        ("Cameras / Backup,camera,target,window / UPS,C1,a,1", "C1", ["'Backup' is ignored"]),
        ("target,Also,window,camera / a,C2,1,C1 / b,,1,C2", "C1 C2", ["B2: 'C2' .* is ignored"]),
        ("target,window,camera / a,1,cam1;2", "cam1 2", ["'2' is read as a whole name"]),
        ("target,window,camera / a,1,planned / b,1,x", "planned x", ["'planned' is", "'x' is"]),
        ("target,window,camera / a,1,TBD; Kim", "Kim", ["'Kim' .* follows 'TBD'"]),
        ("camera,targets,window / C1,a;b,1", "C1", ["'a;b' is read as one target"]),
    ],
)
def test_what_may_be_a_mistake_is_named(tmp_path, text, sensors, warnings):
    testbed = read(tmp_path, lines(text))
    assert list(testbed.sensors) == sensors.split()
    assert len(testbed.warnings) == len(warnings)
    assert all(map(re.search, warnings, testbed.warnings))


@pytest.mark.parametrize(
    "name",
    [
        *["cam1 cam2", "cam3 cam4", "east cam1", "cam1 or east", "cam1-cam3", "cam1..3", "cam1-3"],
        *["cam1 & cam2", "cam1/2", "CAM1", "cam 1", "cam-01", "cam1 (broken)", "cam1 at night"],
    ],
)
def test_a_listed_name_that_may_be_others_is_named(tmp_path, name):
    usual = "cam1;cam2;east;east gate;cam10;cam100;1-12;11-2;B1-2;B1-3"
    testbed = read(tmp_path, f"target,window,cameras\na,1,{usual}\nb,1,{name}")
    assert [repr(name) in warning for warning in testbed.warnings] == [True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("target,window,camera / a,2,C1 / a,10s,C2", "'a' is given twice.*'2' and '10s'"),
        ("target,window,pin,camera / a,2,4,C1 / a,2,5,C2", "the pins '4' and '5'"),
        ("target,window,camera / a,,C1 / a,2,C2", "B2: the window is missing"),
        ("target,window,camera / ,,C1 / a,2,C2", "A2: the target's name is missing"),
        ("camera,target,window / C1,a,2 / Drawn by Kim", "B3: the target's name is missing"),
        ("target,window,C1,C2 / ,,x, / a,2,x,x", "A2: the target's name is missing"),
        ("target,window,cam1,cam2 / a,1,x,maybe / b,1,,x", "D2: 'maybe' is not a mark"),
        ("target,window,cam1,cam2 / a,1,1,0 / b,1,0,1 / c,1,1,11", "D4: '11' is not a mark"),
        ("target,window,cam1,cam2 / a,1,ok, / b,1,ok,ok", "'cam1' holds no marks"),
        ("target,window,C1,C2 / a,1,x,x / b,1,x,✗", "'✗' is not a mark"),
        ("target,window,camera,sensor / a,1,C1,CMOS", "D1: 'sensors' is given twice"),
        ("target,window,camera / a,1,C1 / b,1,#REF!", "C3: holds the error '#REF!'"),
        ("target,window,camera / a,1,none / b,1,TBD", "no sensor covers 'a', 'b'"),
    ],
)
def test_a_doubtful_layout_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, lines(text))


@pytest.mark.parametrize("window", ["36:00:00", '"1 day, 12:00:00"', "1 days 12:00:00", "1.5 d"])
def test_a_duration_may_pass_a_day(tmp_path, window):
    testbed = read(tmp_path, f"slot,0:01:00\ntarget,window,camera\na,{window},c")
    assert (testbed.slot_seconds, testbed.targets["a"].window) == (60, 2160)
