"""Charts of tables: rates by age, crude against graduated, and one basis over another."""

import io
import textwrap
import warnings

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, PercentFormatter

_COLOURS = {"male": "#1f5f99", "female": "#c4571b"}
_DASHES = ("-", "--", ":", "-.")


def rates_chart(rates: pd.DataFrame, title: str, kind: str, experience: pd.DataFrame | None = None) -> Figure:
    """Rates by age, with the crude rates as dots if there are any. Mortality is on a log scale."""
    figure, (axes,) = titled_figure(title, 1)
    for sex, column in rates.items():
        drawn = column[column > 0] if kind == "mortality" else column
        axes.plot(drawn.index, drawn, color=_COLOURS[sex], label=sex)
    if experience is not None and not experience.empty:
        # An age with no deaths has no place on a log scale.
        for sex, cells in experience[experience["crude"] > 0].groupby("sex", sort=False):
            size = 6 + 40 * cells["deaths"] / experience["deaths"].max()
            label = f"{sex}, crude (sized by deaths)"
            axes.scatter(
                cells["age"], cells["crude"], size, _COLOURS[sex], alpha=0.5, linewidths=0, label=label
            )
    if kind == "mortality" and (rates > 0).any(axis=None):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{rate:g}"))
        if rates.max(axis=None) > 10 * rates[rates > 0].min(axis=None):
            axes.yaxis.set_minor_formatter(NullFormatter())
        else:
            axes.yaxis.set_minor_formatter(FuncFormatter(lambda rate, _: f"{rate:g}"))
    else:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ylabel("Rate of death" if kind == "mortality" else "Yearly improvement")
    axes.legend(frameon=False)
    return figure


def comparison_chart(comparison: pd.DataFrame, title: str) -> Figure:
    """A panel for the ratio of rates, and one for that of annuity values if there are any."""
    labels = {"rate_ratio": "Ratio of rates", "annuity_ratio": "Ratio of annuity values"}
    shown = [name for name in labels if name in comparison]
    figure, panels = titled_figure(title, len(shown))
    for name, axes in zip(shown, panels, strict=True):
        axes.axhline(1, color="#555555", linewidth=0.8)
        for sex, of_sex in comparison.groupby("sex", sort=False):
            for place, (year, rows) in enumerate(of_sex.groupby("year", dropna=False)):
                label = sex if pd.isna(year) else f"{sex}, {year}"
                dashes = _DASHES[place % len(_DASHES)]
                axes.plot(rows["age"], rows[name], f".{dashes}", color=_COLOURS[sex], label=label)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set_ylabel(labels[name])
    panels[0].legend(frameon=False)
    return figure


def image_of(figure: Figure, file_format: str) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format=file_format, dpi=130)
    return image.getvalue()


def titled_figure(title: str, panels: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(6 + 2.5 * panels, 2 + 3 * rows), layout="constrained")
    lines = (
        " ".join("".join(c if c.isprintable() else " " for c in line).split())
        for line in title.split("\n")[:3]
    )
    heading = "\n".join(textwrap.fill(line, 90, max_lines=2) for line in lines)
    figure.suptitle(heading, parse_math=False, fontsize=11)
    every = list(figure.subplots(rows, panels, squeeze=False).flat)
    for axes in every:
        axes.set_xlabel("Age")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.grid(color="#e4e4e4")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, every
