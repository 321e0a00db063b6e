"""Figures by age, for the terminal, a CSV or a chart."""

import sys
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from math import isnan
from typing import TYPE_CHECKING

from dewitt.cli.terminal import console, plain, show_table, warn
from dewitt.core.errors import ConfigError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from dewitt.core.findings import Finding

_CHART_FORMATS = ("png", "svg", "pdf")


def check_targets(to: str | None, chart: str | None = None, suffix: str = ".csv") -> None:
    """Refuse a wrong file name before anything is written."""
    if to is not None and not to.lower().endswith(suffix):
        raise ConfigError(f"--to is '{to}'. Give the name of a file that ends in {suffix}.")
    if chart is not None and not chart.lower().endswith(tuple(f".{kind}" for kind in _CHART_FORMATS)):
        raise ConfigError(f"--chart is '{chart}'. Give the name of a file that ends in .png, .svg or .pdf.")


def show_findings(findings: Iterable["Finding"]) -> None:
    """Each once, leaving out those that are accepted."""
    for each in {each.message: each for each in findings if not each.accepted}.values():
        warn(f"{each.message} [{each.code}]", each.kind.capitalize())


def show_frame(frame: "pd.DataFrame", formats: Mapping[str, str], title: str = "") -> None:
    """Print the columns that hold anything, each in its format."""
    cells = {
        name: [
            "" if empty else format(value, formats.get(name, ""))
            for value, empty in zip(column, column.isna(), strict=True)
        ]
        for name, column in frame.dropna(axis="columns", how="all").items()
    }
    show_table([name.replace("_", " ") for name in cells], zip(*cells.values(), strict=True), title)


def put_frame(
    frame: "pd.DataFrame", formats: Mapping[str, str], title: str, csv: bool, to: str | None
) -> None:
    """Send figures where the options say: to a file, out as CSV, or else to the terminal."""
    if to:
        save(to, csv_of(frame).encode())
    if csv:
        sys.stdout.write(csv_of(frame))
    elif not to:
        show_frame(frame, formats, title)


def csv_of(frame: "pd.DataFrame") -> str:
    """Plain decimals, in the fewest digits that read back exactly."""
    import numpy as np

    return frame.to_csv(
        index=False,
        lineterminator="\n",
        float_format=lambda value: np.format_float_positional(value, trim="-"),
    )


def four_figures(value: float) -> str:
    return "" if isnan(value) else format(Decimal(f"{value:.4g}"), "f")


def save_chart(path: str, figure: "Figure") -> None:
    from dewitt.reporting.table_charts import image_of

    save(path, image_of(figure, path.lower().rpartition(".")[2]))


def save(path: str, content: bytes) -> None:
    from dewitt.files import store
    from dewitt.files.locations import resolve, shown

    store.write_whole(resolve(path), content)
    # Standard output may be carrying CSV.
    console(stderr=True).print(plain(f"Wrote {shown(resolve(path))}"), soft_wrap=True)


def refuse_overwriting(to: str | None, tables: Collection[str | None], config: str | None = None) -> None:
    from dewitt.files.locations import real, resolve
    from dewitt.tables.lookup import files_named

    if to is not None and real(resolve(to)) in map(real, files_named(tables, config)):
        raise ConfigError(f"--to is {to}, which this command reads. Write to another file.")


def refuse_replacing_config(to: str | None) -> None:
    """A model's file may lie beside configs and recipes, which end in .toml too."""
    from dewitt.files import store
    from dewitt.files.locations import resolve

    if to and store.status(resolve(to)) and b"loadings" not in store.read(resolve(to)):
        raise ConfigError(
            f"--to is {to}, which is there already and is not a trend model. Write to another file."
        )
