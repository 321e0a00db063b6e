"""A standalone cluster on this machine whose workers share no disk with the driver. The cluster's tests use it too."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
import venv
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.resources import files
from pathlib import Path

import psutil

from benchmarks.connect import end, free_port

ROOT = Path(__file__).parent.parent
SPARK = Path(str(files("pyspark")))
PACKAGES = sysconfig.get_path("purelib")
WORKERS_PYTHON = "/mnt/own/python/bin/python"
_ISOLATE = r"""
set -e
own=$1 packages=$2 shared=$3 checkout=$4 scratch=$5
shift 5
mount -t tmpfs none /mnt
mkdir /mnt/own /mnt/packages /mnt/shared /mnt/home
mount --bind "$own" /mnt/own
mount --bind "$packages" /mnt/packages
mount --bind "$shared" /mnt/shared
mount -t tmpfs -o ro none /mnt/home
mount -t tmpfs none "$checkout"
mkdir -p /mnt/own/scratch
mount --bind /mnt/own/scratch "$scratch"
mkdir -p "$shared"
mount --bind /mnt/shared "$shared"
cd /mnt/own
exec "$@"
"""
"""A worker keeps the installed packages, a folder of its own, and one shared mount. The rest of ours is hidden."""
_UNSHARE = ["unshare", "--mount", *(["--map-root-user"] if os.getuid() else [])]


def until(condition: Callable[[], object], what: str, seconds: float = 300) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise RuntimeError(f"Waited {seconds} seconds for {what}.")
        time.sleep(0.1)


def python_with(packages: str, folder: Path) -> str:
    """A path file brings in the dependencies without the other path files beside them, one of which is dewitt."""
    venv.create(folder / "python", symlinks=True)
    (next(folder.glob("python/lib/*/site-packages")) / "dependencies.pth").write_text(packages)
    return str(folder / "python/bin/python")


class Cluster:
    """No Python in it has dewitt, which arrives as `zip`. Workers see the folder `shared`, and nothing else of ours."""

    def __init__(self, folder: Path, wheel: Path) -> None:
        self.folder, self.shared, self.port = folder, folder / "shared", free_port()
        self.shared.mkdir(parents=True)
        self.zip, self.python = shutil.copy(wheel, folder / "dewitt.zip"), python_with(PACKAGES, folder)
        self.url = f"spark://127.0.0.1:{self.port}"
        self.daemons: dict[str, psutil.Popen] = {}

    def start_master(self) -> None:
        self._start("master", [SPARK / "bin/spark-class"], "master.Master", "127.0.0.1", "--port", self.port)
        until(lambda: "ALIVE" in self.log_of("master"), "the master")

    def start_worker(self, number: int) -> None:
        """Each has one core, and a loopback address of its own."""
        own = self.folder / (name := f"worker-{number}")
        if not own.exists():
            python_with("/mnt/packages", own)
        hidden = [own, PACKAGES, self.shared, ROOT, tempfile.gettempdir()]
        isolated = [
            "env",
            "HOME=/mnt/home",
            "SPARK_HOME=/mnt/packages/pyspark",
            f"PYSPARK_PYTHON={WORKERS_PYTHON}",
        ]
        program = [
            *_UNSHARE,
            "bash",
            "-c",
            _ISOLATE,
            name,
            *hidden,
            *isolated,
            "/mnt/packages/pyspark/bin/spark-class",
        ]
        sizes = ["--cores", 1, "--memory", "3g", "--work-dir", "/mnt/own/work"]
        self._start(name, program, "worker.Worker", f"127.0.0.{number + 1}", *sizes, self.url)

    def await_worker(self, number: int) -> None:
        name = f"worker-{number}"
        until(
            lambda: "Successfully registered" in self.log_of(name) or self.daemons[name].poll() is not None,
            name,
        )
        if self.daemons[name].poll() is not None:
            raise RuntimeError(
                "A worker did not start in a mount namespace of its own. That needs Linux, and root or user "
                f"namespaces. It said:\n{self.log_of(name)[-2000:]}"
            )

    def _start(self, name: str, program: Sequence[object], kind: str, host: str, *arguments: object) -> None:
        command = [*program, f"org.apache.spark.deploy.{kind}", "--host", host, "--webui-port", 0, *arguments]
        variables = {"SPARK_LOCAL_IP": host, "SPARK_DAEMON_MEMORY": "512m"}
        variables["SPARK_MASTER_OPTS"] = "-Dspark.master.rest.enabled=false"
        self.daemons[name] = self._run(name, command, variables)

    def _run(self, name: str, command: Sequence[object], variables: dict[str, str]) -> psutil.Popen:
        kept = {key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "NUMBA_"))}
        ours = {"PYTHONPATH": "", "SPARK_HOME": str(SPARK), "SPARK_LOCAL_IP": "127.0.0.1"}
        with (self.folder / f"{name}.log").open("w") as log:
            return psutil.Popen(
                list(map(str, command)), env=kept | ours | variables, stdout=log, stderr=log, cwd=self.folder
            )

    def log_of(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text(errors="replace")

    @property
    def settings(self) -> dict[str, object]:
        """What any driver needs here, a Connect server's too."""
        return {
            "spark.ui.enabled": "false",
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.pyspark.python": WORKERS_PYTHON,
            "spark.pyspark.driver.python": self.python,
        }

    def submit(
        self, script: Path, *arguments: object, ships: Sequence[object] | None = None, **more: object
    ) -> psutil.Popen:
        """`ships` go to --py-files, and are dewitt's zip by default. `more` has more of Spark's settings."""
        options = [
            part for pair in (self.settings | more).items() for part in ("--conf", "{}={}".format(*pair))
        ]
        if shipped := [self.zip] if ships is None else ships:
            options += ["--py-files", ",".join(map(str, shipped))]
        command = [SPARK / "bin/spark-submit", "--master", self.url, *options, script, *arguments]
        return self._run("job", command, {"TMPDIR": str(self.folder)})

    def finish(self, process: psutil.Popen, *statuses: int) -> str:
        """The job's log. It must end with one of the statuses, or else with 0."""
        try:
            if process.wait(1800) not in (statuses or [0]):
                raise RuntimeError(self.log_of("job")[-4000:])
        finally:
            end(process)
        return self.log_of("job")

    def executors(self) -> list[psutil.Process]:
        found = []
        for name, daemon in self.daemons.items():
            with suppress(psutil.NoSuchProcess):  # either may end after it is listed
                found += [each for each in daemon.children() if name != "master" and "java" in each.name()]
        return found


@contextmanager
def cluster_in(folder: Path, wheel: Path) -> Iterator[Cluster]:
    """A master and two workers, all of which end with the block."""
    cluster = Cluster(folder, wheel)
    try:
        cluster.start_master()
        for step in (cluster.start_worker, cluster.await_worker):
            for number in (1, 2):
                step(number)
        yield cluster
    finally:
        for daemon in cluster.daemons.values():
            end(daemon)


def built_wheel(folder: Path) -> Path:
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", str(folder), str(ROOT)]
    subprocess.run(build, check=True, capture_output=True)
    return next(folder.glob("*.whl"))
