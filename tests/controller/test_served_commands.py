"""`serve` as a process, and the commands that speak to it."""

import json
import signal
from types import SimpleNamespace

import httpx
import pytest
from typer.testing import CliRunner

from slotwatch_controller._cli import app
from slotwatch_controller._errors import InputError
from slotwatch_controller._model import RunOptions
from slotwatch_controller._runs import RemoteRig
from slotwatch_controller._store import open_store
from slotwatch_controller._testbed import Sensor, Target, Testbed
from support.brokers import mosquitto
from support.served import TESTBED, Served, process
from support.stored_runs import StoredRun

REPORTS = {"report.html", "junit.xml", "events.csv", "report.json"}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    served = Served(folder)
    with open_store(served.state) as store:
        StoredRun().write(store, "good")
        stored = StoredRun()
        del stored.results["cam1", 2]
        stored.write(store, "bad")
    with mosquitto(folder) as broker, served.started(broker):
        yield served


@pytest.mark.parametrize(("run", "status"), [("go", 0), ("bad", 1)])
def test_a_report_is_the_same_from_the_server_and_the_store(served, tmp_path, run, status):
    far = served.command("report", run, "--out", str(tmp_path / "far"))
    words = ["report", run, "--state", str(served.state), "--out", str(tmp_path / "near")]
    near = CliRunner().invoke(app, words)
    assert (far.exit_code, near.exit_code) == (status, status), far.output
    assert far.stdout == near.stdout
    assert "Verdict" in far.stdout
    for side in ("far", "near"):
        assert {file.name for file in (tmp_path / side).iterdir()} == REPORTS
    assert (tmp_path / "far/events.csv").read_bytes() == (tmp_path / "near/events.csv").read_bytes()


def test_runs_are_the_same_from_the_server_and_the_store(served):
    near = CliRunner().invoke(app, ["runs", "--json", "--state", str(served.state)])
    assert json.loads(served.command("runs", "--json").stdout) == json.loads(near.stdout)


def test_a_wrong_token_is_bad_input_and_is_not_printed(served):
    result = served.command("status", token="not-the-token")
    assert result.exit_code == 2
    assert "refused the token" in result.stderr
    assert "not-the-token" not in result.output


def test_ctrl_c_stops_a_run_on_the_server_and_frees_the_rig(served, tmp_path):
    with process("run", served.file, *served.options, "--json", "--out", tmp_path / "out") as run:
        assert "has started" in run.stderr.readline()
        assert "Held by: slotwatch run" in served.command("status").stdout
        run.send_signal(signal.SIGINT)
        printed, said = run.communicate(timeout=30)
    assert run.returncode == 130, said
    assert json.loads(printed)["verdict"] == "aborted"
    assert json.loads((tmp_path / "out/report.json").read_text())["verdict"] == "aborted"
    assert served.client.state()["lease"] is None


def test_another_testbed_gets_no_verdict_and_leaves_no_old_report(served, tmp_path):
    (tmp_path / "other.toml").write_text(TESTBED.replace("window = 2", "window = 1"))
    (tmp_path / "junit.xml").write_text("an earlier pass")
    with process("run", tmp_path / "other.toml", *served.options, "--out", tmp_path) as run:
        assert "in target a" in run.communicate(timeout=30)[1]
    assert run.returncode == 2
    assert not (tmp_path / "junit.xml").exists()


def test_sigterm_ends_the_streams_and_leaves_the_run_to_be_resumed(tmp_path):
    served = Served(tmp_path)
    with mosquitto(tmp_path) as broker:
        with served.started(broker) as server:
            run, token = served.client.start(RunOptions())["run"], served.token
            bearer = {"Authorization": f"Bearer {token}"}
            url = f"{served.url}/api/v1/events"
            with httpx.stream("GET", url, headers=bearer, trust_env=False) as stream:
                lines = stream.iter_lines()
                assert json.loads(next(lines).removeprefix("data:"))["run"]["run"] == run
                server.terminate()
                list(lines)  # raises if the stream is cut, not ended
            said = "".join(server.communicate(timeout=30))
        assert server.returncode == 0, said
        assert str(served.state / "token") in said
        assert token not in said
        assert (served.state / "token").stat().st_mode & 0o777 == 0o600
        with served.started(broker):
            assert served.token == token
            assert json.loads(served.command("stop", "--json").stdout) == {"run": run}


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--listen", "8080"], "HOST:PORT"),
        (["--tls-cert", "absent.pem"], "both --tls-cert and --tls-key"),
        (["--tls-cert", "absent.pem", "--tls-key", "absent.key"], "absent.pem"),
    ],
)
def test_serve_refuses_a_bad_address_or_certificate(tmp_path, words, named):
    result = CliRunner().invoke(app, ["serve", str(Served(tmp_path).file), *words])
    assert result.exit_code == 2
    assert named in result.stderr


def test_a_linked_sensor_that_has_moved_on_the_globe_is_another_testbed():
    def site(lat):
        sensors = {"cam": Sensor(("a",), at=(11.5, lat), link_range=500)}
        return Testbed("t", 1, {"a": Target(2)}, sensors, sink=(11.5, 48.1), in_degrees=True)

    server = SimpleNamespace(testbed=lambda _: site(48.101).document())
    assert RemoteRig(server, "me", site(48.101)).check(RunOptions()).slot_seconds == 1
    with pytest.raises(InputError, match="in sensor cam"):
        RemoteRig(server, "me", site(48.102)).check(RunOptions())
