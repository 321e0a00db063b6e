"""Build the treaties that the settings describe."""

import csv
import io
from itertools import product

from dewitt.bases.measures import Treaty
from dewitt.bases.rules import Rules, RulesSettings, parse_rules
from dewitt.config.settings import Settings
from dewitt.config.treaty_settings import TreatySettings, Where
from dewitt.core.errors import ConfigError
from dewitt.files.columns import Column, fraction_column
from dewitt.files.text import name_for
from dewitt.records.inforce.columns import COLUMNS


def build_treaties(settings: Settings) -> list[Treaty]:
    treaties = []
    for name, treaty in settings.treaty.items():
        share, where = _share(name, treaty), _where(f"treaty.{name}.where", treaty.where, settings.entity)
        treaties.append(Treaty(name, treaty.kind, share, treaty.first, treaty.to, where, treaty.gaap_locked))
    return treaties


def build_cover(settings: Settings) -> Treaty | None:
    """The records that VM-22 covers, as a treaty that takes the whole of each."""
    if not (vm22 := settings.vm22):
        return None
    return Treaty("vm22", "vm22", 1.0, None, None, _where("vm22.where", vm22.where, settings.entity))


def _share(name: str, treaty: TreatySettings) -> float | Column:
    if not isinstance(treaty.share, dict):
        return treaty.share
    if treaty.share["column"] in COLUMNS:
        raise ConfigError(f"treaty.{name}.share names a standard column. Name the one that has the share.")
    return fraction_column(treaty.share["column"], "", "0", 1)


def _where(label: str, where: Where, entity: str | None) -> Rules | None:
    """A treaty's `where`, written out as a rules file so that it matches as rules do. Each listed value is a rule."""
    if not where:
        return None
    headers = [entity if name_for(key) == "entity" and entity else key for key in where]
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(
        [["mortality", *headers], *(["any", *cells] for cells in product(*where.values()))]
    )
    try:
        return parse_rules(text.getvalue().encode(), RulesSettings(rules=label), "mortality")
    except ConfigError as error:
        raise ConfigError(f"{label}: {str(error).partition(': ')[2] or error}") from error
