"""SeaweedFS as an S3 server on this machine. Unlike a mock it is quick, and keeps its files when it is stopped."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
from pyarrow.fs import S3FileSystem

from benchmarks.cluster import ROOT, until
from benchmarks.connect import end, free_port

WEED = ROOT / "build/seaweedfs/bin/weed"
DUMMY_KEYS = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}


class S3Server:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        parts = ("master", "volume", "filer", "s3")
        self.ports = {f"{part}.port{kind}": free_port() for part in parts for kind in ("", ".grpc")}
        self.url = f"http://127.0.0.1:{self.ports['s3.port']}"
        user = {
            "name": "dummy",
            "credentials": [{"accessKey": "dummy", "secretKey": "dummy"}],
            "actions": ["Admin"],
        }
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "users.json").write_text(json.dumps({"identities": [user]}))

    def start(self) -> None:
        options = {"ip": "127.0.0.1", "ip.bind": "127.0.0.1", "s3.ip.bind": "127.0.0.1", "dir": self.folder}
        options |= {"s3": "true", "s3.config": self.folder / "users.json", "s3.port.iceberg": 0}
        options |= {"master.telemetry": "false", "master.volumeSizeLimitMB": 1000, "volume.max": 200}
        command = [str(WEED), "server", *(f"-{key}={value}" for key, value in (options | self.ports).items())]
        with (self.folder / "log").open("a") as log:
            self.process = psutil.Popen(command, stdout=log, stderr=log, cwd=self.folder)
        until(self._takes_a_file, "the S3 server")

    def stop(self) -> None:
        end(self.process)

    def bucket(self, name: str) -> str:
        self._client().create_dir(name)
        return f"s3://{name}"

    def _client(self) -> S3FileSystem:
        keys = {"access_key": "dummy", "secret_key": "dummy", "region": "us-east-1"}
        return S3FileSystem(**keys, endpoint_override=self.url, allow_bucket_creation=True)

    def _takes_a_file(self) -> bool:
        try:
            self.bucket("ready")
            with self._client().open_output_stream("ready/file") as stream:
                stream.write(b"ready" * 1000)
        except OSError:
            return False
        return True


@contextmanager
def s3_server(folder: Path) -> Iterator[S3Server]:
    """Inside the block, it is the store of this process and of those that it starts."""
    server, before = S3Server(folder), dict(os.environ)
    os.environ.update(DUMMY_KEYS, AWS_ENDPOINT_URL=server.url)
    try:
        server.start()
        yield server
    finally:
        server.stop()
        os.environ.clear()
        os.environ.update(before)
