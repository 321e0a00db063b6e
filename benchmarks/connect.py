"""A Spark Connect server with a Hive catalogue, on this machine. The slow tests use it too."""

import os
import socket
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.resources import files
from pathlib import Path

import psutil


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))


def end(process: psutil.Popen) -> None:
    """Kill a process that was started here, with all that it started."""
    with suppress(psutil.NoSuchProcess):
        for each in (*process.children(recursive=True), process):
            with suppress(psutil.NoSuchProcess):
                each.kill()
    process.wait()


@contextmanager
def connect_server(folder: Path, more: Mapping[str, object], master: str = "local[2]") -> Iterator[str]:
    """Gives its URL. Its catalogue and its log are kept in `folder`, and `more` has more of Spark's settings."""
    port, spark, python = (
        free_port(),
        str(files("pyspark")),
        str(more.get("spark.pyspark.python", sys.executable)),
    )
    settings = {
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.sql.catalogImplementation": "hive",
        **more,
    }
    command = ["bash", f"{spark}/sbin/start-connect-server.sh", "--wait", "--master", master]
    command += [part for key, value in settings.items() for part in ("--conf", f"{key}={value}")]
    environment = os.environ | dict.fromkeys(("SPARK_LOG_DIR", "SPARK_PID_DIR"), str(folder))
    environment |= {"SPARK_HOME": spark, "SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": python}
    with (folder / "log").open("w") as log:
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 300
        while not is_listening(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The server did not start:\n{(folder / 'log').read_text()}")
            time.sleep(0.1)
        yield f"sc://127.0.0.1:{port}"
    finally:
        end(process)
