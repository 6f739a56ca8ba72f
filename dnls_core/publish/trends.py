"""Growth in long, chaotic runs, whose samples differ by factors and so are averaged as logarithms."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..studies import summarize


@dataclass(frozen=True)
class Estimate:
    """A mean over samples, and half the width of its 95 % interval."""

    value: float
    margin: float

    def __str__(self) -> str:
        return f"{round(self.value, 2) + 0:.2f} ± {self.margin:.2f}"


def mean_of(values: ArrayLike) -> Estimate:
    """With Student's interval, which for a single sample is infinite."""
    array = np.asarray(values, float)
    if (count := len(array)) == 1:
        return Estimate(array.item(), np.inf)
    return Estimate(array.mean(), stdtrit(count - 1, 0.975) * array.std(ddof=1) / count**0.5)


def exponent(values: xr.DataArray, within: tuple[float, float]) -> Estimate:
    """The mean of the samples' own exponents of `t`, fitted over a range of times."""
    chosen = values.sel(t=slice(within[0] * (1 - 1e-9), within[1] * (1 + 1e-9)))
    logs = np.log(chosen.transpose("t", "sample").values)
    return mean_of(np.polyfit(np.log(chosen.t.values), logs, 1)[0])


def typical_curve(ax: Axes, values: xr.DataArray, **style: Any) -> None:
    """Plot the geometric mean against `t`, in a band of one standard error."""
    logs = summarize(values.copy(data=np.log(values.values)))
    sem = logs["sem"].fillna(0)  # of a single sample; a band of NaN would spoil the axes
    low, mean, high = (np.exp(logs["mean"] + k * sem) for k in (-1, 0, 1))
    (line,) = ax.plot(values.t, mean, **style)
    ax.fill_between(values.t, low, high, color=line.get_color(), alpha=0.25, linewidth=0)


def local_exponent(ax: Axes, values: xr.DataArray, **style: Any) -> None:
    """Plot the exponent over the decade about each time, in its 95 % interval."""
    starts = values.t.values[10 * values.t.values <= values.t.item(-1) * (1 + 1e-9)]
    fits = [exponent(values, (start, 10 * start)) for start in starts]
    value, margin = np.array([[fit.value, fit.margin] for fit in fits]).T
    (line,) = ax.semilogx(starts * 10**0.5, value, **style)
    if np.isfinite(margin).all():
        band: dict[str, Any] = dict(color=line.get_color(), alpha=0.15, linewidth=0)
        ax.fill_between(line.get_xdata(), value - margin, value + margin, **band)
