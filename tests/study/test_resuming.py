"""Nothing is lost to a kill, Ctrl-C, a full disk, a second command or a cluster's dying worker."""

import errno
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

import macro
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, command, run, scenario

import epitown
from epitown.study import run as running

STUDY = """days = 60
runs = 40
world.people = 3000
disease.transmissibility = 0.06
strategy.masks = [{ kind = "masks", from_day = 5 }]
"""
TABLES = ("daily.parquet", "infections.parquet", "ages.parquet", "policies.parquet")


def contents(folder):
    names = (
        path
        for path in folder.rglob("*")
        if path.is_file() and path.name not in ("manifest.json", "report.html")
    )
    return {path.relative_to(folder): path.read_bytes() for path in names}


def finished(folder):
    return len(list(folder.glob(".unfinished/receipts/[0-9]*")))


def wait_for(condition, process):
    deadline = time.monotonic() + 200
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline, "it ended or hung before that"
        time.sleep(0.005)


@contextmanager
def started(*arguments, **options):
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)], stderr=subprocess.PIPE, text=True, **options
    )
    with process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The file, and the contents of an unbroken run."""
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml", contents(
        epitown.run(folder / "study.toml", out=folder / "out", quiet=True).folder
    )


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
def test_a_command_killed_at_random_moments_ends_with_the_tables_of_an_unbroken_one(tmp_path, study):
    rng, line, out = np.random.default_rng(0), ("run", study[0], "--out", tmp_path / "out"), tmp_path / "out"
    moments = [
        *np.sort(rng.choice(np.arange(5, 60, 12), 3, replace=False)),
        80,
    ]  # the last is during the report
    for runs, kind in zip(
        moments, (signal.SIGKILL, signal.SIGINT, signal.SIGTERM, signal.SIGKILL), strict=True
    ):
        # A job in the background inherits Ctrl-C as ignored.
        with started(
            "epitown", *line, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        ) as process:
            wait_for(lambda runs=runs: finished(out) >= runs, process)
            if runs == moments[0]:
                with pytest.raises(epitown.InputError, match="another command is writing"):
                    process.send_signal(signal.SIGSTOP)
                    epitown.run(study[0], out=out, overwrite=True, quiet=True)
                process.send_signal(signal.SIGCONT)
            time.sleep(rng.uniform(0, 0.02))
            process.send_signal(kind)
            said = process.communicate()[1]
        assert process.returncode != 0 and "Traceback" not in said and finished(out) >= runs
        with pytest.raises(epitown.InputError, match="not finished"):
            epitown.load(out)
    next(out.glob(".unfinished/new/daily.parquet/*")).write_bytes(b"")  # as after a power cut
    assert "Going on after 79 of 80 runs" in command(*line).stderr
    assert contents(out) == study[1] and (out / "report.html").stat().st_size


def test_a_full_disk_loses_no_run_and_a_changed_scenario_is_refused(tmp_path, monkeypatch):
    write, calls, ran = Path.write_bytes, count(), []
    (tmp_path / "ages.csv").write_text("age,people\n20-60,1\n")
    keys = {"runs": 6, "world": {"ages": tmp_path / "ages.csv"}, "workers": 1}

    def until_full(path, data):
        if next(calls) == 4 * len(TABLES) + 1:
            write(path, data[:100])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Path, "write_bytes", until_full)
        run(out=tmp_path / "out", **keys)
    with pytest.raises(epitown.InputError, match=r"has changed: seed\. "):
        run(out=tmp_path / "out", seed=2, **keys)
    (tmp_path / "ages.csv").write_text("age,people\n20-70,1\n")
    with pytest.raises(epitown.InputError, match=r"has changed: the file of world\.ages"):
        run(out=tmp_path / "out", **keys)
    (tmp_path / "ages.csv").write_text("age,people\n20-60,1\n")
    (tmp_path / "moved").mkdir()
    keys["world"] = {"ages": (tmp_path / "ages.csv").rename(tmp_path / "moved" / "ages.csv")}
    whole, run_task = run(out=tmp_path / "whole", **keys), running.run_task
    monkeypatch.setattr(running, "run_task", lambda *given: ran.append(given[-1][:2]) or run_task(*given))
    assert contents(run(out=tmp_path / "out", **keys).folder) == contents(whole.folder) and ran == [
        (0, 4),
        (0, 5),
    ]


def test_a_stop_at_any_of_the_last_moves_is_finished_by_the_next_command(tmp_path, monkeypatch):
    monkeypatch.setattr(epitown.Results, "report", lambda results: None)
    studies, rename = [scenario(200, days=3, runs=1, seed=seed) for seed in (1, 2)], Path.rename
    expected = [
        contents(epitown.run(one, out=tmp_path / "out", overwrite=True, quiet=True).folder) for one in studies
    ]
    for last in count():
        moves, study = count(), studies[last % 2]

        def until_stopped(path, target, moves=moves, last=last):
            if next(moves) >= last:
                raise KeyboardInterrupt
            return rename(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "rename", until_stopped)
            try:
                epitown.run(study, out=tmp_path / "out", overwrite=True, quiet=True)
                break
            except KeyboardInterrupt:
                pass
        if (tmp_path / "out" / "manifest.json").exists():
            assert {
                key: data for key, data in contents(tmp_path / "out").items() if key.parts[0] != ".unfinished"
            } in expected
        assert contents(epitown.run(study, out=tmp_path / "out", quiet=True).folder) == expected[last % 2]
    assert last > 15


def test_a_cluster_that_loses_a_worker_gives_the_tables_of_the_local_run(tmp_path, study, monkeypatch):
    from distributed import Client

    address, out = tmp_path / "scheduler.json", tmp_path / "out"
    quiet = {
        "stdout": subprocess.DEVNULL,
        "cwd": tmp_path,
        "env": os.environ | {"EPITOWN_CACHE": str(tmp_path / "theirs")},
    }
    local = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        address,
    )
    with ExitStack() as stack:
        scheduler = stack.enter_context(started("dask", "scheduler", "--port", 0, *local, **quiet))
        executor = [
            stack.enter_context(started("dask", "worker", "--no-nanny", "--nthreads", 1, *local, **quiet))
            for _ in range(2)
        ]
        wait_for(address.exists, scheduler)
        client = stack.enter_context(Client(scheduler_file=address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        with started(
            "epitown", "run", study[0], "--out", out, "--cluster", client.scheduler.address
        ) as process:
            wait_for(lambda: finished(out) >= 10, process)
            executor[0].kill()
            assert finished(out) < 70
            said = process.communicate(timeout=200)[1]
        assert process.returncode == 0 and "Traceback" not in said, said
        assert contents(out) == study[1] and len(client.nthreads()) == 1

        # The worker gets inputs and plugins from us: by the time it starts, they are gone from the disk.
        (tmp_path / "parts.py").write_bytes((ROOT / "examples" / "own_parts.py").read_bytes())
        text = (ROOT / "examples" / "own-parts.toml").read_text()
        (tmp_path / "own.toml").write_text(
            "runs = 1\ndays = 20\nworld.people = 1000\n" + re.sub(r"own_parts", "parts", text)
        )
        region = epitown.Scenario(world=macro.dataset(tmp_path), runs=2, days=20)
        register = client.register_plugin
        for own, gone in ((tmp_path / "own.toml", tmp_path / "parts.py"), (region, tmp_path / "region")):
            here = epitown.run(own, quiet=True).daily
            monkeypatch.setattr(
                client,
                "register_plugin",
                lambda *a, gone=gone, **k: gone.rename(f"{gone}-gone") and register(*a, **k),
            )
            pd.testing.assert_frame_equal(
                epitown.run(own, cluster=client, quiet=True).daily, here, check_exact=True
            )
        assert not (tmp_path / "theirs").exists(), "no worker built a world"
        assert not any(
            name.startswith("epitown")
            for own in client.run(lambda dask_worker: list(dask_worker.plugins)).values()
            for name in own
        )


def test_a_cluster_that_is_not_there_is_refused(tmp_path, monkeypatch):
    import socket

    monkeypatch.setattr("epitown.study.execution.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(epitown.InputError, match="no scheduler answers"):
            epitown.run(
                scenario(), out=tmp_path / "out", cluster=f"tcp://127.0.0.1:{unused.getsockname()[1]}"
            )
    assert not (tmp_path / "out").exists()
