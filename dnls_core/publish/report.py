"""Numbers and tables as text. Rounding makes them the same on every machine, for nbval."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from IPython.display import display

from ..studies import Fit, fit_order, summarize
from ..studies.plots import scheme_style
from .escaping import without_html
from .verdicts import ORDER_TOLERANCE

ROUNDING_LEVEL = 1e-11
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: Any, digits: int = 2, floor: float = ROUNDING_LEVEL) -> str:
    """``value`` to so many significant digits. Anything below ``floor`` shows as ``< floor``."""
    x = float(value)
    if not math.isfinite(x):
        return "blew up"
    if abs(x) < floor:
        return f"< {number(floor, 1, floor=0)}"
    mantissa, _, power = f"{x:.{digits - 1}e}".partition("e")
    if -3 < int(power) < 4:
        return f"{float(f'{x:.{digits}g}'):.{max(digits - 1 - int(power), 0)}f}"
    scale = "10" + str(int(power)).translate(_SUPERSCRIPTS)
    return scale if mantissa == "1" else f"{mantissa}×{scale}"


def text(value: Any) -> str:
    """A measured value as the book prints it."""
    if isinstance(value, xr.DataArray | np.ndarray | np.generic):
        value = value.item()
    return number(value) if isinstance(value, float) else str(value)


def scheme_name(scheme: Any) -> str:
    """As the figures' legends have it."""
    return scheme_style(text(scheme))["label"]


def markdown_table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(text(c).replace("|", r"\|") for c in row) + " |" for row in lines
    )


def show(markdown: str, **metadata: Any) -> None:
    display({"text/markdown": markdown}, raw=True, metadata=metadata)


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
    """Show a table, with floats rounded to two significant digits."""
    header, *rows = ([without_html(text(cell)) for cell in row] for row in [header, *rows])
    show(markdown_table(header, rows))


def glue(**values: Any) -> None:
    """Offer values to the prose, which quotes them with the ``glue:text`` role."""
    # The output of myst_nb.glue, whose import would cost each notebook two seconds.
    prefix = "application/papermill.record/"
    for name, value in values.items():
        record = {"scrapbook": {"name": name, "mime_prefix": prefix}}
        display({f"{prefix}text/plain": repr(text(value))}, raw=True, metadata=record)


def span(values: Any) -> str:
    """The least and the greatest of ``values``, as the book prints a range."""
    least, greatest = number(np.min(values)), number(np.max(values))
    return least if least == greatest else f"{least} to {greatest}"


def near(fit: Fit, claimed: float) -> bool:
    """Whether the fitted value agrees with an exponent; ``verdicts.agrees`` heeds its interval."""
    return abs(fit.value - claimed) <= ORDER_TOLERANCE


def order_table(
    errors: Mapping[str, xr.DataArray], last: int = 5
) -> dict[tuple[str, str], Fit]:
    """Fit each scheme's order over the ``last`` finest steps or grids, and show the fits."""
    fits, rows = {}, []
    for case, error in errors.items():
        dim = "n" if "n" in error.dims else "dt"
        x = np.sort(error[dim].values)[:: 1 if dim == "n" else -1]
        for scheme in error["scheme"].values.tolist():
            curve = error.sel(scheme=scheme)
            fit = fits[case, scheme] = fit_order(curve, within=(x[-last:][0], x[-1]))
            ends = [int(end) if dim == "n" else end for end in fit.range]
            mean = summarize(curve)["mean"].sel({dim: [x[0], x[-1]]})
            label = scheme_name(scheme)
            local = " to ".join(f"{round(p, 1) + 0:.1f}" for p in fit.local)
            order = fit if fit.sampled or fit.left_out else f"{fit.value:.2f}"
            rows.append([case, label, *mean, order, local, " to ".join(map(text, ends))])
    heading = "order (95 %)" if any(fit.sampled for fit in fits.values()) else "order"
    fitted = "N fitted" if dim == "n" else "τ fitted"
    header = ["case", "scheme", "coarsest error", "finest error", heading, "local orders there"]
    if len({row[-1] for row in rows}) == 1:  # said once, so that the rows fit on one line
        header[4] += f", {fitted[0]} from {rows[0][-1]}"
        table(header, [row[:-1] for row in rows])
    else:
        table([*header, fitted], rows)
    return fits
