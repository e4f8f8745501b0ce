"""Pickles that later releases can open."""

from typing import Any, ClassVar

FORMAT = 1


class Stored:
    """Pickles the attributes in `_stored` under a format number, and never a cache."""

    __slots__ = ()
    _stored: ClassVar[tuple[str, ...]]

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, **{name: getattr(self, name) for name in self._stored}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > FORMAT:
            raise ValueError(
                f"this {type(self).__name__} was stored in format {state['format']} by a newer "
                "oneshot-fast: upgrade to open it"
            )
        for name in self._stored:
            object.__setattr__(self, name, state[name])
        self._restore()

    def _restore(self) -> None:
        """Set up whatever is not stored."""
