"""A list kept in a file, for more records or titles than fit in memory."""

import pickle
from array import array
from collections.abc import Iterator
from typing import IO, Generic, TypeVar

Value = TypeVar("Value")


class Spool(Generic[Value]):
    """The file must be private and temporary: what is read back from it is trusted."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._offsets = array("q", [0])

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, at: int) -> Value:
        self._file.seek(self._offsets[at])
        value: Value = pickle.load(self._file)
        return value

    def __iter__(self) -> Iterator[Value]:
        return (self[at] for at in range(len(self)))

    def append(self, value: Value) -> None:
        if self._file.tell() != self._offsets[-1]:
            self._file.seek(self._offsets[-1])
        pickle.dump(value, self._file)
        self._offsets.append(self._file.tell())
