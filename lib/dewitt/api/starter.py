"""A folder to start from: a config with its rules and a small sample, or one for the user's own extract."""

import os
from importlib.resources import files as package_files

from dewitt.api.arguments import Day, PathLike, public
from dewitt.config.proposal import proposed_config
from dewitt.config.proposed_assets import proposed_assets
from dewitt.config.proposed_joins import not_read
from dewitt.config.settings import parse_settings
from dewitt.core.errors import ConfigError, listed
from dewitt.engines.choice import check_engine
from dewitt.engines.publisher import publish
from dewitt.engines.spark.session import using_master
from dewitt.files import store
from dewitt.files.configs import ConfigFile, config_file
from dewitt.files.locations import is_local, is_within, join, real, resolve, shown
from dewitt.jobs.sample import asset_files, plan_sample
from dewitt.results.result import Result
from dewitt.sources.sorting import OF_ASSETS
from dewitt.sources.survey import Survey, survey

CONFIG = "dewitt.toml"
_CONTRACTS, _SEED = 2000, 1


def write_starter(folder: str) -> list[str]:
    """Gives what was written, the config first. Nothing that is there already is touched."""
    names = [CONFIG, "mortality_rules.csv", "interest_rules.csv", "sample_inforce"]
    _refuse_if_there(folder, names)
    write_sample(_CONTRACTS, _SEED, join(folder, names[-1]), engine="local")
    for name in names[:-1]:
        store.write(join(folder, name), (package_files("dewitt.config") / "starter" / name).read_bytes())
    return [join(folder, name) for name in names]


def write_proposal(folder: str, extract: str) -> tuple[str, str]:
    """Gives the path that was written, and its text. The extract stays where it is.

    A config that is there already is never altered. Its `[assets]` are proposed in a file beside it.
    """
    if is_within(folder, extract):
        raise ConfigError(
            f"{shown(folder)} lies inside the extract, where results would be read as records. Choose another."
        )
    path = os.path.relpath(real(extract), real(folder)) if is_local(folder) and is_local(extract) else extract
    path, found = path.replace(os.sep, "/"), survey(extract)
    if "holdings" in found.assets and store.status(config := join(folder, CONFIG)):
        name, text = "assets.toml", _assets_for(config_file(config), found, path)
    else:
        name, text = CONFIG, proposed_config(found, path)
    _refuse_if_there(folder, [name])
    store.write(join(folder, name), text.encode())
    return join(folder, name), text


def _assets_for(config: ConfigFile, found: Survey, path: str) -> str:
    settings = parse_settings(config.content, config.name)
    if settings.assets:
        raise ConfigError(
            f"{config.name} already has [assets]. Remove that section, or choose another folder."
        )
    owners = {"entity": settings.entity, "segment": settings.segment}
    lines = proposed_assets(found, path, settings.valuation_dates[-1], owners)
    return "\n".join([*lines, *not_read(each for each in found.strays if each.role in OF_ASSETS), ""])


def _refuse_if_there(folder: str, names: list[str]) -> None:
    if taken := [name for name in names if store.status(join(folder, name))]:
        raise ConfigError(f"{shown(folder)} already has {listed(taken)}. Choose another folder.")


@public
def write_sample(
    contracts: int,
    seed: int,
    to: PathLike,
    *,
    date: Day | None = None,
    overwrite: bool = False,
    master: str | None = None,
    engine: str | None = None,
    mix: str = "usual",
    assets: PathLike | None = None,
) -> list[Result]:
    check_engine(engine, master)
    with using_master(master):
        plans = plan_sample(contracts, seed, resolve(to), date, overwrite, mix)
        files = {}
        if assets:
            files = asset_files(contracts, seed, mix, resolve(assets), resolve(to), date, overwrite)
        results = [publish(plan, engine, overwrite) for plan in plans]
        for location, content in files.items():
            store.write_whole(location, content)
        return results
