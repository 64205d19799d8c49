"""What is to be planned."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from . import _core
from ._core import Error
from ._frozen import Frozen, Origin
from ._values import Integers, Size, integers

Value = TypeVar("Value")
PerBuffer = (Iterable[Value | None] | Mapping[int, Value] | Mapping[str, Value]
             | Mapping[int | str, Value])
"""One value for each buffer, or a dictionary by index or id for those that have one."""


class Problem:
    """Buffers with lifetimes and sizes. It does not change once it is made.

    Each argument is a list or an array with a value for each buffer. Those from `offset` to
    `call_site` may have None, or be dictionaries by a buffer's index or id. Bad values raise
    `Error`.

    Args:
        lower, upper: When a buffer is born, and when it dies.
        size: Its bytes.
        alignment: Its address is a multiple of this. One number serves for all.
        id: Its name. Default: its index.
        pool: The name of its address space.
        offset: It is pinned there.
        gaps: (lower, upper) while it is idle, or (lower, upper, low, high) while it uses only those
            bytes.
        alias, alias_offset: It must lie that far inside this buffer, named by index or id.
        inplace: It may have exactly this buffer's offset.
        overlap, overlap_distance: It may overlap this buffer, if it starts that far below it.
        traffic: The bytes that are read from it and written to it, for choosing its memory.
        call_site: Where it comes from. The report groups buffers by that.
        start_address: The address of offset 0, which matters to alignment.
        semantics: "in" if `upper` is part of the lifetime.
    """

    _table: _core.Table
    _origin: Origin
    _sources: list[bytes]  # Files that nothing may be written over.

    def __init__(self, lower: Integers, upper: Integers, size: Integers, *,
                 alignment: Integers | int | None = None,
                 id: Iterable[object] | None = None,
                 pool: Iterable[object] | None = None,
                 offset: PerBuffer[int] | None = None,
                 gaps: PerBuffer[Iterable[Sequence[int]] | str] | None = None,
                 alias: PerBuffer[int | str] | None = None,
                 alias_offset: PerBuffer[int] | None = None,
                 inplace: PerBuffer[int | str] | None = None,
                 overlap: PerBuffer[int | str] | None = None,
                 overlap_distance: PerBuffer[int] | None = None,
                 traffic: PerBuffer[int] | None = None,
                 call_site: PerBuffer[str] | None = None,
                 start_address: Size = 0, semantics: str = "ex") -> None:
        numbers = {name: integers(name, values) for name, values in
                   (("lower", lower), ("upper", upper), ("size", size))}
        is_common = alignment is None or not isinstance(alignment, Iterable)
        if not is_common:
            numbers["alignment"] = integers("alignment", alignment, blank=1)
        rows = _Rows(len(numbers["lower"]), id)
        if offset is not None:
            numbers["offset"] = integers("offset", rows.spread("offset", offset), blank=-1)
        texts = [] if rows.ids is None else [("id", rows.ids)]
        columns: tuple[tuple[str, Any, Callable[[Any], str]], ...] = (
                ("pool", pool, str), ("gaps", gaps, _gaps_text), ("alias", alias, rows.id_of),
                ("alias_offset", alias_offset, str), ("inplace", inplace, rows.id_of),
                ("overlap", overlap, rows.id_of), ("overlap_distance", overlap_distance, str),
                ("traffic", traffic, str), ("call_site", call_site, str))
        for name, values, spell in columns:
            if values is not None:
                texts.append((name, ["" if value is None else spell(value)
                                     for value in rows.spread(name, values)]))
        self._table = _core.make_table(numbers, texts, _core.Settings(
            alignment=alignment if is_common else None, start_address=start_address,
            semantics=semantics))
        self._origin, self._sources = Origin(), []

    @classmethod
    def _of(cls, table: _core.Table, origin: Origin, sources: list[bytes]) -> "Problem":
        problem = cls.__new__(cls)
        problem._table, problem._origin, problem._sources = table, origin, sources
        return problem

    def __getstate__(self) -> tuple[Frozen, list[bytes]]:
        return Frozen(self._table, self._origin), self._sources

    def __setstate__(self, state: tuple[Frozen, list[bytes]]) -> None:
        (self._table, self._origin), self._sources = state[0].thaw(), state[1]

    def __len__(self) -> int:
        return len(self._table)

    def __repr__(self) -> str:
        return f"<idealloc.Problem of {len(self):,} buffers, with {', '.join(self.columns)}>"

    def __getitem__(self, column: str) -> list[Any]:
        """A column, as it would be written. Blank numbers are None."""
        cells = self._table.column(column)
        if cells is None:
            raise KeyError(column)
        return cells

    @property
    def columns(self) -> list[str]:
        """The names of its columns."""
        return self._table.column_names

    @property
    def ids(self) -> list[str]:
        """The buffers' names."""
        return self["id"]

    @property
    def lower(self) -> list[int]:
        """When each buffer is born."""
        return self["lower"]

    @property
    def upper(self) -> list[int]:
        """When each dies, in the problem's own semantics."""
        return self["upper"]

    @property
    def size(self) -> list[int]:
        """The bytes of each."""
        return self["size"]

    @property
    def notes(self) -> list[str]:
        """What the commands would remark on reading it."""
        return self._table.notes

    @property
    def reserved(self) -> dict[str, int]:
        """For PyTorch's records: the most that it held of each pool."""
        return self._table.reserved


class _Rows:
    """Finds buffers by index or id."""

    def __init__(self, count: int, ids: Iterable[object] | None) -> None:
        self.count = count
        self.ids = None if ids is None else [str(one) for one in ids]
        if self.ids is not None and len(self.ids) != count:
            raise Error(f"id has {len(self.ids)} values, for {count} buffers")

    def id_of(self, buffer: Any) -> str:
        if isinstance(buffer, str) or buffer == -1:
            return "" if buffer == -1 else str(buffer)
        if not hasattr(buffer, "__index__") or not 0 <= buffer < self.count:
            raise Error(f"there is no buffer {buffer}: there are {self.count}")
        return str(buffer) if self.ids is None else self.ids[int(buffer)]

    def spread(self, name: str, values: Any) -> Any:
        if isinstance(values, str):
            raise TypeError(f"{name} must have a value for each buffer")
        if not isinstance(values, Mapping):
            return values
        given = {self.id_of(buffer): value for buffer, value in values.items()}
        spread = [given.pop(self.id_of(index), None) for index in range(self.count)]
        if given:
            raise Error(f'{name} names "{next(iter(given))}", but no buffer has that id')
        return spread


def _gaps_text(gaps: Any) -> str:
    if isinstance(gaps, str):
        return gaps
    words = []
    for gap in gaps:
        if not hasattr(gap, "__len__") or len(gap) not in (2, 4):
            raise Error(f"the gap {gap!r} is not (lower, upper) or (lower, upper, low, high)")
        words.append(("{}-{}" if len(gap) == 2 else "{}-{}@{}:{}").format(*gap))
    return " ".join(words)
