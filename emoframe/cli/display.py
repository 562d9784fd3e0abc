"""The live display of ``emoframe stream``."""

import sys
from typing import TYPE_CHECKING, Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from emoframe.online import Prediction


class Display:
    """The latest prediction with a bar for each class; a line for each, away from a terminal.

    Parameters
    ----------
    plain : bool
        Leave standard output alone, even on a terminal.
    """

    def __init__(self, *, plain: bool = False) -> None:
        console = Console()
        self._latest: Prediction | None = None
        self._live = None
        if console.is_terminal and not plain:
            # Drawing happens at its own pace, so a slow terminal never delays a prediction.
            self._live = Live(console=console, get_renderable=self._draw, refresh_per_second=10)

    def show(self, prediction: "Prediction") -> None:
        """Show a prediction."""
        self._latest = prediction
        if self._live is None:
            scores = "  ".join(f"{name} {score:.3f}" for name, score in prediction.scores.items())
            print(_headline(prediction) + (f"  ({scores})" if scores else ""), flush=True)

    def notify(self, message: str) -> None:
        """Print a message on standard error, and take down the prediction, which is now stale."""
        self._latest = None
        print(message, file=sys.stderr, flush=True)

    def _draw(self) -> RenderableType:
        if (latest := self._latest) is None:
            return Text("Waiting for a prediction. Ctrl-C ends.", "dim")
        if not latest.scores:
            return Text(_headline(latest), "bold")
        # Decision values have no natural scale; the margin of a support vector machine is 1.
        are_shares = (
            min(latest.scores.values()) >= 0 and abs(sum(latest.scores.values()) - 1) < 1e-3
        )
        table = Table.grid(padding=(0, 2))
        for name, score in latest.scores.items():
            style = "green" if name == latest.prediction else "white"
            share = score if are_shares else 0.5 + 0.5 * score / (1 + abs(score))
            bar = ProgressBar(1, share, 40, complete_style=style, finished_style=style)
            table.add_row(Text(name), bar, f"{score:6.3f}")
        return Group(Text(_headline(latest), "bold"), table)

    def __enter__(self) -> Self:
        if self._live is not None:
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._live is not None:
            self._live.stop()


def _headline(prediction: "Prediction") -> str:
    marker = "" if prediction.marker is None else f"  marker {prediction.marker}"
    answer = prediction.prediction
    shown = answer if isinstance(answer, str) else f"{answer:.3f}"
    return f"{prediction.onset:9.3f} s{marker}  {shown}"
