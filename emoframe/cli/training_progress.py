"""A progress bar with a line beneath it for each network that is training."""

from collections.abc import Iterable
from contextlib import ExitStack

from rich.console import RenderableType
from rich.progress import Progress
from rich.text import Text

from emoframe.progress import watching


class TrainingProgress(Progress):
    """Rich's bar, which also watches the fits of this process and of those that it starts."""

    _held: ExitStack | None = None

    def start(self) -> None:
        """Start watching, unless the bar is hidden: fits then report on standard error."""
        if not self.disable:
            held = ExitStack()
            self._lines = held.enter_context(watching())
            self._held = held
        super().start()

    def stop(self) -> None:
        """Take the bar down, and stop watching."""
        super().stop()
        if self._held is not None:
            self._held.close()

    def get_renderables(self) -> Iterable[RenderableType]:
        """Yield the bar, and each fit's line."""
        yield from super().get_renderables()
        if self._held is not None:
            yield from (Text(f"  {line}", "dim") for line in self._lines())
