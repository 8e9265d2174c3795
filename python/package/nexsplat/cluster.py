"""Spreads `trainer refine --lod` or `nexsplat render` over a Dask cluster whose machines share a folder.

    python -m nexsplat.cluster refine scan --lod --seconds 900 --out fast-scan
    python -m nexsplat.cluster --scheduler tcp://head:8786 render scan --cameras path.json --out frames

Each worker needs both programs on its PATH, and takes the card that NEXSPLAT_DEVICE names there.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

try:
    from distributed import Client, KilledWorker, Nanny, Scheduler, SpecCluster, as_completed
except ImportError:
    raise SystemExit(
        "error: nexsplat.cluster needs Dask\n  install nexsplat with its extra: nexsplat[cluster]"
    ) from None

PROGRAMS = {"refine": "trainer", "render": "nexsplat"}
DEVICE = "NEXSPLAT_DEVICE"
RETRIES = 2
SECONDS_FOR_WORKERS = 600


def _local_devices() -> list[str]:
    """Every card, or without one the first device that will do."""
    listed = subprocess.run(["nexsplat", "devices", "--json"], capture_output=True, text=True, check=False)
    usable = [own for own in json.loads(listed.stdout or "{}").get("devices", []) if own["usable"]]
    if not usable:
        raise RuntimeError(listed.stderr.strip().removeprefix("error: ") or "no device will do: see `nexsplat devices`")
    for kind in ("discrete GPU", "integrated GPU"):
        if cards := [str(own["index"]) for own in usable if own["kind"] == kind]:
            return cards
    return [str(usable[0]["index"])]


@contextmanager
def _client(scheduler: str | None, workers: int | None) -> Iterator[Client]:
    if scheduler:
        with Client(scheduler) as client:
            client.wait_for_workers(workers or 1, timeout=SECONDS_FOR_WORKERS)
            yield client
        return
    devices = _local_devices()
    specs = {
        number: {
            "cls": Nanny,
            "options": {"host": "127.0.0.1", "nthreads": 1, "env": {DEVICE: devices[number % len(devices)]}},
        }
        for number in range(workers or len(devices))
    }
    local = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with SpecCluster(specs, {"cls": Scheduler, "options": local}) as cluster, Client(cluster) as client:
        yield client


def _run(words: list[str], folder: str) -> str:
    """Runs a program on a worker, and returns what it prints."""
    has_device = any(word.split("=")[0] == "--device" for word in words)
    device = ["--device", os.environ[DEVICE]] if DEVICE in os.environ and not has_device else []
    done = subprocess.run([*words, *device], cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode != 0:
        raise RuntimeError(done.stderr.rpartition("error: ")[2].strip() or f"{words[0]} ended with {done.returncode}")
    return done.stdout


def _spread(client: Client, words: list[str], parts: int) -> None:
    shares = [[*words, "--part", f"{number + 1}/{parts}"] for number in range(parts)]
    tasks = client.map(_run, shares, folder=os.getcwd(), retries=RETRIES, pure=False)
    for done, task in enumerate(as_completed(tasks), 1):
        task.result()
        print(f"{done} of {parts} parts are done", file=sys.stderr)
    if words[1] == "refine":
        print(client.submit(_run, words, os.getcwd(), retries=RETRIES, pure=False).result(), end="")


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m nexsplat.cluster", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="by default, a cluster on this machine is started")
    parser.add_argument(
        "--workers", type=int, metavar="N", help="to start or to wait for; by default, one for each card"
    )
    parser.add_argument("command", choices=PROGRAMS)
    parser.add_argument("options", nargs=argparse.REMAINDER, help="those of the command")
    given = parser.parse_args()
    if given.workers is not None and not 1 <= given.workers <= 10_000:
        parser.error("--workers must be from 1 to 10000")
    if given.command == "refine" and "--lod" not in given.options:
        parser.error("only `refine --lod` can be shared")
    try:
        with _client(given.scheduler, given.workers) as client:
            _spread(
                client,
                [PROGRAMS[given.command], given.command, *given.options],
                given.workers or len(client.nthreads()),
            )
    except (OSError, RuntimeError, KilledWorker) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
