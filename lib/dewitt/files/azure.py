"""Azure Blob Storage. With no account key, credentials come from wherever Azure's own tools find them."""

import os
import re
from functools import cache
from urllib.parse import urlsplit

from pyarrow import fs

REMEDY = "Check the container, and AZURE_STORAGE_ACCOUNT_KEY and AZURE_STORAGE_ENDPOINT if they are set."
_ENDPOINT, _KEY = "AZURE_STORAGE_ENDPOINT", "AZURE_STORAGE_ACCOUNT_KEY"
_URL = re.compile(r"(?i)abfss?://([a-z0-9-]+)@([a-z0-9]+)\.(?:dfs|blob)\.core\.windows\.net(/.*)?", re.DOTALL)


def address() -> dict[str, str]:
    """Which store this process talks to. Tasks are sent this, and never the key."""
    return {_ENDPOINT: endpoint} if (endpoint := os.environ.get(_ENDPOINT)) else {}


@cache
def _connected(account: str, key: str | None, endpoint: str | None) -> "fs.AzureFileSystem":
    url = urlsplit(endpoint or "")
    parts = (("authority", url.netloc), ("scheme", url.scheme)) if endpoint else ()
    if not all(value for _, value in parts):
        raise ValueError(f"{_ENDPOINT} is not a URL such as http://127.0.0.1:10000")
    elsewhere = {f"{service}_storage_{part}": value for service in ("blob", "dfs") for part, value in parts}
    return fs.AzureFileSystem(account, account_key=key, **elsewhere)


def _parts(location: str) -> tuple[str, str]:
    """The account, and the path from the container on."""
    if (found := _URL.fullmatch(location)) is None:
        raise ValueError("it is not written as abfss://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH")
    return found[2], (found[1] + (found[3] or "")).rstrip("/")


def at(location: str) -> tuple["fs.AzureFileSystem", str]:
    account, path = _parts(location)
    return _connected(account, os.environ.get(_KEY) or None, address().get(_ENDPOINT)), path


def for_deltalake(location: str) -> tuple[str, dict[str, str]]:
    """The scheme and the options with which deltalake reaches the same store. It finds the key itself."""
    account, endpoint = _parts(location)[0], address().get(_ENDPOINT, "").rstrip("/")
    elsewhere = {"azure_storage_endpoint": f"{endpoint}/{account}", "allow_http": "true"} if endpoint else {}
    return "az", {"azure_storage_account_name": account} | elsewhere
