"""The public functions. `dewitt` exports them, and the commands call them."""

from typing import Any

from dewitt.engines.spark.hadoop import system_for
from dewitt.files.systems import reach_urls_with
from dewitt.sources.catalogue import Table, open_tables_with


def _open_table(*arguments: Any) -> Table:
    from dewitt.engines.spark.catalogue import CatalogueTable  # this loads pyspark

    return CatalogueTable(*arguments)


reach_urls_with(system_for)
open_tables_with(_open_table)
