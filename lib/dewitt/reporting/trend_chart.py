"""The chart of a fitted trend model: its parameters, its rates against the crude ones, and its residuals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from dewitt.building.trend_fit import FittedTrend
from dewitt.reporting.table_charts import titled_figure

_BLUE = "#1f5f99"


def trend_chart(fit: FittedTrend) -> Figure:
    figure, panels = titled_figure(f"{fit.title}\nAIC {fit.aic:,.2f}, BIC {fit.bic:,.2f}", 3, rows=2)
    is_lee_carter = "a" in fit.by_age
    lines = [(fit.by_age[name], f"{name}(x)", "Age") for name in fit.by_age if is_lee_carter]
    lines += [(fit.by_year[name], f"{name}(t)", "Year") for name in fit.by_year]
    for axes, (values, title, label) in zip(panels, lines, strict=False):
        axes.plot(values, color=_BLUE)
        axes.set(title=title, xlabel=label)
    if not is_lee_carter:
        panels[2].scatter(fit.cells["age"], fit.cells["residual"], 4, _BLUE, alpha=0.4, linewidths=0)
        panels[2].set(title="Residuals by age")
    _rates(panels[3], fit)
    _residuals(figure, panels[4], fit)
    cohorts = fit.cells["year"] - fit.cells["age"]
    panels[5].scatter(cohorts, fit.cells["residual"], 4, _BLUE, alpha=0.4, linewidths=0)
    panels[5].set(title="Residuals by year of birth", xlabel="Year of birth")
    return figure


def _rates(axes: Axes, fit: FittedTrend) -> None:
    ages = fit.by_age.index
    for age in dict.fromkeys(ages[np.linspace(0, len(ages) - 1, 4).round().astype(int)]):
        of_age = fit.cells[fit.cells["age"] == age]
        [line] = axes.plot(of_age["year"], of_age["fitted"])
        axes.scatter(of_age["year"], of_age["crude"].where(of_age["crude"] > 0), 6, color=line.get_color())
        axes.annotate(
            f" {age}",
            (of_age["year"].iloc[-1], of_age["fitted"].iloc[-1]),
            color=line.get_color(),
            va="center",
        )
    axes.set(title="Fitted and crude rates, by age", xlabel="Year", yscale="log")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda rate, _: f"{rate:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _residuals(figure: Figure, axes: Axes, fit: FittedTrend) -> None:
    grid = fit.cells.pivot(index="age", columns="year", values="residual")
    most = max(float(fit.cells["residual"].abs().quantile(0.99)), 1e-9)
    axes.grid(False)
    mesh = axes.pcolormesh(
        grid.columns, grid.index, grid, cmap="RdBu_r", vmin=-most, vmax=most, rasterized=True
    )
    figure.colorbar(mesh, ax=axes)
    axes.set(title="Deviance residuals", xlabel="Year", ylabel="Age")
