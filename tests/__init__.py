"""pyesg installs a package named `tests` too, which would hide this folder if it were not a package."""
