"""Synchronous averaging: one ERP for each subject and stimulus."""

from typing import Any

from emoframe.paradigms import ERP

TMIN, TMAX = -0.1, 1.5


class AveragedERP(ERP):
    """:class:`~emoframe.paradigms.ERP` with the paper's window, rejection and averaging."""

    def __init__(
        self,
        tmin: float = TMIN,
        tmax: float = TMAX,
        *,
        reject: float | None = 50.0,
        average: bool = True,
        **options: Any,
    ) -> None:
        super().__init__(tmin, tmax, reject=reject, average=average, **options)
