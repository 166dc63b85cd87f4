import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from serial.tools.list_ports_common import ListPortInfo

from iqkit import CoreConfig
from iqkit.boards.host.link import DEFAULT_BAUD, LinkedCore, LinkError
from iqkit.cli.options import _engine

SMALL = "--cp 64 --symbols 4"
ONE = f"{SMALL} --allocation -25..-8 --estimator mbe"


@contextmanager
def served():
    command = [sys.executable, "-c", "from iqkit.cli.main import main; main()"]
    command += "hil --virtual --serve --fft 64 --json".split()  # noqa: SIM905
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        # A test run that a shell started in the background would pass on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as server:
        try:
            yield server, json.loads(server.stdout.readline())["port"]
        finally:
            server.kill()


@pytest.fixture(scope="module")
def port():
    with served() as (_, name):
        yield name


def check_passed(report, runs, lanes=1):
    assert (report["passed"], report["mismatches"]) == (True, 0)
    modes = ["mbe", "filtered-mbe", "weighted"]
    assert [point["estimator"] for point in report["points"]] == 3 * modes
    for point in report["points"]:
        errors = point["mse_db"]
        assert point["runs"] == runs
        assert list(errors) == ["float", "fixed", "board"]
        assert errors["board"] == errors["fixed"] < -10
    assert [replay["estimator"] for replay in report["replays"]] == modes
    for replay in report["replays"]:
        assert replay["cycles"] * lanes == replay["samples"] > 100_000
        assert replay["blocks"] >= 3
    assert report["output"]["samples"] >= 512
    assert Path("hil.png").read_bytes().startswith(b"\x89PNG")


def test_a_small_virtual_board_passes(iqkit_json):
    check_passed(*iqkit_json(f"hil --virtual --fft 64 {SMALL}"), runs=2)


@pytest.mark.slow
def test_a_virtual_board_with_lanes_passes(iqkit_json):
    line = "hil --virtual --fft 64 --cp 63 --symbols 5 --lanes 4"
    check_passed(*iqkit_json(line), runs=2, lanes=4)


@pytest.mark.slow
def test_the_full_virtual_board_passes(iqkit_json):
    check_passed(*iqkit_json("hil --virtual --runs 2"), runs=2)


@pytest.mark.parametrize(
    ("method", "spoil", "failure"),
    [
        ("run", lambda alpha: (alpha[0], alpha[1] ^ 1), "board differs from the fixed model in 1"),
        ("estimates", lambda found: found[:-1], "mbe at full speed: 1 of 3 blocks differ"),
        ("replay", lambda played: (played.samples, played.cycles + 1), "samples took"),
        ("fetch", lambda codes: codes ^ 1, "512 of 512 compensated samples differ"),
        ("fetch_flags", lambda flags: (flags[0], ~flags[1]), "512 of 512 compensated"),
    ],
)
def test_each_check_can_fail(iqkit, port, monkeypatch, method, spoil, failure):
    sound = getattr(LinkedCore, method)
    monkeypatch.setattr(LinkedCore, method, lambda *arguments: spoil(sound(*arguments)))
    text = iqkit(f"hil --port {port} {ONE} --runs 1", status=1).stdout
    assert failure in text
    assert text.count("FAILED") == 2


def test_a_lost_board_still_gives_its_finished_runs(iqkit, port, monkeypatch):
    sound, calls = LinkedCore.run, iter(range(9))

    def run(*arguments):
        if next(calls) == 4:
            raise LinkError("the board was unplugged")
        return sound(*arguments)

    monkeypatch.setattr(LinkedCore, "run", run)
    result = iqkit(f"hil --port {port} {SMALL} --estimator mbe --runs 3", status=2)
    assert "over 1 to 2 runs" in result.stdout
    assert "stopped early" in result.stdout
    assert result.stderr.endswith("Error: the board was unplugged\n")
    assert Path("hil.png").exists()


def test_the_port_is_found(iqkit, port, monkeypatch):
    bridge = ListPortInfo(port)
    bridge.vid, bridge.pid = 0x0403, 0x6015
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [bridge])
    assert f"The board on {port}" in iqkit(f"hil {ONE} --runs 1").stderr
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    assert "--port DEVICE or --virtual" in iqkit("hil", status=2).stderr


def test_a_board_is_an_engine(iqkit, iqkit_json, port):
    iqkit(f"generate a.cf32 --fft 64 {SMALL}")
    fixed, board = (
        iqkit_json(f"estimate a.cf32 --fft 64 --cp 64 --engine {engine}")[0]["alpha"]
        for engine in ("fixed", f"board --port {port}")
    )
    assert board == fixed
    wrong = iqkit(f"estimate a.cf32 --fft 128 --engine board --port {port}", status=2).stderr
    assert "iqkit build BOARD --fft 128 --program" in wrong


@pytest.mark.parametrize("command", ["estimate a.cf32", "sweep symbols --values 1 --runs 1"])
def test_an_option_typed_at_its_default_is_checked_too(iqkit, monkeypatch, command):
    class Narrow:
        config, close = CoreConfig(fft=64, input_bits=12), lambda _: None

    monkeypatch.setattr("iqkit.sim.engines.choice.LinkedCore", lambda *_: Narrow())
    iqkit("generate a.cf32 --fft 64")
    wrong = iqkit(f"{command} --fft 64 --engine board --port p --input-bits 16", status=2).stderr
    assert "has --input-bits 12, not 16" in wrong


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("hil --virtual --port {port}", "either --port DEVICE or --virtual"),
        ("hil --port {port} --serve", "are for a virtual board"),
        ("hil --port {port} --input-bits 12", "has --input-bits 16, not 12"),
        ("hil --port {port} --fft 4096", "has --fft 64, not 4096"),
        ("hil --port {port} --baud 5", "baud rate"),
        ("hil --port absent", "there is no port absent"),
        ("hil --virtual --board de10", "unknown board"),
        ("hil --virtual --runs 0", "number of runs"),
        ("hil --virtual --board icebreaker --estimator weighted", "no weighted estimator"),
        ("estimate a.cf32 --engine board", "give --port"),
        ("estimate a.cf32 --port {port}", "add --engine board"),
    ],
)
def test_bad_input(iqkit, port, line, message):
    assert message in iqkit(line.format(port=port), status=2).stderr
    assert not Path("hil.png").exists()


@pytest.mark.parametrize(("ending", "status"), [(signal.SIGINT, 0), (signal.SIGKILL, -9)])
@pytest.mark.slow
def test_the_simulation_ends_with_its_command(ending, status):
    with served() as (server, name), open(os.open(name, os.O_RDWR | os.O_NOCTTY), "rb") as terminal:
        server.send_signal(ending)
        assert server.wait(60) == status
        for _ in range(600):
            if not os.isatty(terminal.fileno()):
                return
            time.sleep(0.05)
        pytest.fail("the virtual board still holds its port")


def test_the_help_has_the_link_s_default_rate():
    assert _engine.DEFAULT_BAUD == DEFAULT_BAUD


def test_runs_on_the_chip_pass_and_are_counted(iqkit_json, port):
    (report,) = iqkit_json(f"hil --on-chip --port {port} --cp 128 --runs 25")
    assert (report["passed"], report["mismatches"], len(report["points"])) == (True, 0, 9)
    for point in report["points"]:
        assert (point["runs"], point["twin_runs"]) == (25, 20)
        assert point["no_estimate"] == {"float": 0, "fixed": 0, "board": 0}
    assert 10 * (64 + 128) <= report["clocks_per_run"] < 2200
    assert 76 + 19 < report["bytes_per_run"] <= 150


@pytest.mark.slow
def test_a_run_of_the_papers_set_up_is_within_its_budget(iqkit_json):
    (report,) = iqkit_json("hil --virtual --on-chip")
    check_passed(report, runs=10)
    assert 43_840 <= report["clocks_per_run"] <= 50_000
    assert report["bytes_per_run"] <= 150


def test_a_wrong_bit_from_the_chip_fails(iqkit, port, monkeypatch):
    sound = LinkedCore.make_runs

    def spoiled(*arguments):
        for run, (re, im) in enumerate(sound(*arguments)):
            yield re ^ (run == 59), im

    monkeypatch.setattr(LinkedCore, "make_runs", spoiled)
    shown = iqkit(f"hil --on-chip --port {port} {ONE} --runs 60", status=1).stdout
    assert "differs from the fixed model in 1 of 20 runs" in shown


def test_a_figure_from_the_chip(iqkit_json, port):
    options = f"--fft 64 {SMALL} --runs 3 --values 0,20"
    (made,) = iqkit_json(f"sweep snr --engine board --on-chip --port {port} {options}")
    (golden,) = iqkit_json(f"sweep snr {options} --workers 1")
    assert made["engines"][0]["on_chip"]
    for ours, theirs in zip(made["points"], golden["points"], strict=True):
        assert ours["estimates"] == {"board": 3}
        for bound in ("crlb_db", "flat_db", "simplified_db"):
            assert ours[bound] == pytest.approx(theirs[bound], abs=1e-9)
    assert Path("snr.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sweep snr --on-chip", "add --engine board"),
        (
            "sweep snr --on-chip --engine board --port {} --fft 64 --estimator rls",
            "no rls estimator",
        ),
        ("hil --on-chip --port {} --carrier-offset 0.1", "leave out --carrier-offset"),
        ("hil --on-chip --virtual --level 3", "lower --level"),
        ("hil --on-chip --virtual --board icebreaker", "build --on-chip for an ECP5 85F"),
        ("build ulx3s-25f --on-chip", "needs 65 multipliers"),
    ],
)
def test_what_cannot_run_on_the_chip_says_what_to_change(iqkit, port, line, message):
    assert message in iqkit(line.format(port), status=2).stderr
