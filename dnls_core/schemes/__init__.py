"""The time-stepping schemes, by name."""

from collections.abc import Mapping
from types import MappingProxyType

from .base import Scheme
from .eigenbasis import EigenFiltered, EigenStrang
from .exponential import Etdrk4, Sewi
from .finite_difference import FiniteDifference
from .low_regularity import FilteredLri, Lri
from .shifted import ProcessedEtdrk4, ShiftedEtdrk4
from .splitting import BlanesMoan, Lie, Sbab2, Strang

SCHEMES: Mapping[str, type[Scheme]] = MappingProxyType(
    {
        "lie": Lie,
        "strang": Strang,
        "sbab2": Sbab2,
        "blanes_moan": BlanesMoan,
        "fd": FiniteDifference,
        "lri": Lri,
        "lri_filtered": FilteredLri,
        "sewi": Sewi,
        "etdrk4": Etdrk4,
        "eigen_strang": EigenStrang,
        "etdrk4_shifted": ShiftedEtdrk4,
        "etdrk4_processed": ProcessedEtdrk4,
        "eigen_filtered": EigenFiltered,
    }
)
