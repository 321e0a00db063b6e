"""A folder to start from: a commented config, its rules and a small sample."""

from importlib.resources import files as package_files

from dewitt.api.jobs import write_sample
from dewitt.errors import ConfigError, listed
from dewitt.files import store
from dewitt.files.locations import join, shown

_CONTRACTS, _SEED = 2000, 1


def write_starter(folder: str) -> list[str]:
    """Gives what was written, the config first. Nothing that is there already is touched."""
    names = ["dewitt.toml", "mortality_rules.csv", "interest_rules.csv", "adjustments.csv", "sample_inforce"]
    if taken := [name for name in names if store.status(join(folder, name))]:
        raise ConfigError(f"{shown(folder)} already has {listed(taken)}. Choose another folder.")
    write_sample(_CONTRACTS, _SEED, join(folder, names[-1]), engine="local", mix="full")
    for name in names[:-1]:
        store.write(join(folder, name), (package_files("dewitt.config") / "starter" / name).read_bytes())
    return [join(folder, name) for name in names]
