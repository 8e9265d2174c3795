import json
import subprocess
import sys
import time
from pathlib import Path

import psutil

CLUSTER = [sys.executable, "-m", "nexsplat.cluster", "--workers", "2"]


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def running_trainer(command):
    while command.poll() is None:
        for process in psutil.Process(command.pid).children(recursive=True):
            try:
                if process.name() == "trainer":
                    return process
            except psutil.NoSuchProcess:
                pass
        time.sleep(0.01)
    raise AssertionError("no part was started")


def test_a_worker_that_dies_in_its_task_costs_nothing_of_the_result(floor):
    refine = ["refine", "floor.ply", "--lod", "--iterations", "40", "--json", "--out"]
    with subprocess.Popen([*CLUSTER, *refine, "shared"], stdout=subprocess.PIPE) as command:
        trainer = running_trainer(command)
        trainer.parent().kill()
        trainer.kill()
        report = json.loads(command.communicate(timeout=300)[0])
    # The last task has only joined what the parts had done.
    assert command.returncode == 0 and report["finished"] and report["steps"] == 0
    subprocess.run(["trainer", *refine, "alone"], check=True)
    assert files("shared") == files("alone")


def test_frames_are_those_of_one_command_and_an_error_is_told(floor):
    render = ["render", "floor.ply", "--views", "5", "--size", "32x24", "--out"]
    subprocess.run([*CLUSTER, *render, "shared"], check=True)
    subprocess.run(["nexsplat", *render, "alone"], check=True)
    assert files("shared") == files("alone") and len(files("alone")) == 5
    failed = subprocess.run(
        [*CLUSTER, "render", "absent.ply", "--out", "none"], capture_output=True, text=True, check=False
    )
    assert failed.returncode == 1 and "absent.ply" in failed.stderr.rpartition("error: ")[2]
