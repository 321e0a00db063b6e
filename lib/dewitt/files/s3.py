"""S3, and any store that speaks its protocol. Credentials come from wherever the AWS tools find them."""

import os
from functools import cache

from pyarrow import fs

REMEDY = "Check the bucket, the AWS credentials, and AWS_REGION and AWS_ENDPOINT_URL if they are set."
_ENDPOINT = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")
_REGION = ("AWS_REGION", "AWS_DEFAULT_REGION")


def address() -> dict[str, str]:
    """Which store this process talks to. Tasks are sent this, and never the credentials."""
    found = {names[0]: next(filter(None, map(os.environ.get, names)), "") for names in (_ENDPOINT, _REGION)}
    return {name: value for name, value in found.items() if value}


@cache
def _connected(bucket: str, endpoint: str | None, region: str | None) -> fs.S3FileSystem:
    region = region or ("us-east-1" if endpoint else fs.resolve_s3_region(bucket))
    return fs.S3FileSystem(endpoint_override=endpoint, region=region)


def at(location: str) -> tuple[fs.S3FileSystem, str]:
    path, store = location.partition("://")[2].rstrip("/"), address()
    return _connected(path.partition("/")[0], store.get(_ENDPOINT[0]), store.get(_REGION[0])), path


def for_deltalake(location: str) -> tuple[str, dict[str, str]]:
    """The scheme and the options with which deltalake reaches the same store."""
    endpoint = address().get(_ENDPOINT[0])
    elsewhere = {"AWS_ENDPOINT_URL": endpoint, "AWS_ALLOW_HTTP": "true"} if endpoint else {}
    return "s3", {"AWS_REGION": at(location)[0].region} | elsewhere
