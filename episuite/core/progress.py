"""The one object through which long work reports progress and learns that it should stop."""

import threading
from collections.abc import Callable

Preview = Callable[[Callable[[], object]], None]


class Stopped(Exception):
    """The work was stopped on request."""


class Progress:
    def __init__(
        self,
        listener: Callable[[float], None] | None = None,
        stop: threading.Event | None = None,
        preview: Preview | None = None,
    ) -> None:
        self._listener, self._preview = listener, preview
        self._stop = stop or threading.Event()

    def stop(self) -> None:
        self._stop.set()

    def check(self) -> None:
        if self._stop.is_set():
            raise Stopped

    def report(self, done: float) -> None:
        """Report the fraction of the work that is done. Raises `Stopped` if a stop was requested."""
        self.check()
        if self._listener:
            self._listener(done)

    def offer_preview(self, partial: Callable[[], object]) -> None:
        """Offer a partial result. `partial` is called only if the listener wants a preview at this moment."""
        if self._preview:
            self._preview(partial)

    def part(self, listener: Callable[[float], None] | None) -> "Progress":
        """Progress of one part of the work, which stops with the whole."""
        return Progress(listener, self._stop, self._preview)

    def without_preview(self) -> "Progress":
        """For a part of the work whose previews would be mistaken for those of the whole."""
        return Progress(self._listener, self._stop)

    def span(self, start: float, end: float) -> "Progress":
        return self.part(lambda done: self.report(start + (end - start) * done))
