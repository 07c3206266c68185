"""The draws that are kept of one scenario. A thinned release's wait compressed, in a temporary file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import SupportsBytes

import numpy as np
import pyarrow as pa

from mrpop.core.arrays import Floats
from mrpop.machine.spool import Spool

KEPT_BITS = 10
"""Of the 23 in a single's fraction. A value that is `rounded` is within one part in 2,000."""


@dataclass(frozen=True)
class Packed:
    """An array in single precision. Its bytes are grouped by rank, since the higher ones repeat."""

    shape: tuple[int, ...]
    content: SupportsBytes

    def unpack(self, into: Floats) -> None:
        ranks = np.frombuffer(pa.decompress(bytes(self.content), into.nbytes, "zstd"), np.uint8).reshape(
            4, -1
        )
        for rank, part in zip(ranks, into.view(np.uint8).reshape(-1, 4).T, strict=True):
            part[:] = rank


@dataclass(frozen=True)
class Shelf:
    """Arrays [row, draw, ...] by name and year, counted from the base year, in which they have one draw."""

    draws: int
    is_thinned: bool
    arrays: dict[tuple[str, int], Floats | list[Packed]] = field(default_factory=dict)
    spool: Spool = field(default_factory=Spool)

    def piece(self, values: Floats) -> Floats | Packed:
        """Some rows of an array, as they are to be `put`. Any thread may make them."""
        if not self.is_thinned:
            return values
        return Packed(
            values.shape, self.spool.keep(pa.Codec("zstd", 1).compress(by_rank(values), asbytes=True))
        )

    def put(self, name: str, year: int, pieces: Sequence[Floats | Packed]) -> None:
        packed = [piece for piece in pieces if isinstance(piece, Packed)]
        plain = [piece for piece in pieces if not isinstance(piece, Packed)]
        self.arrays[name, year] = packed or np.concatenate(plain)

    def get(self, name: str, year: int) -> Floats | None:
        if (kept := self.arrays.get((name, year))) is None:
            return None
        if isinstance(kept, list):
            ends = np.cumsum([piece.shape[0] for piece in kept])
            pieces, kept = kept, np.empty((ends[-1], *kept[0].shape[1:]), "<f4")
            for piece, into in zip(pieces, np.split(kept, ends[:-1]), strict=True):
                piece.unpack(into)
        return np.broadcast_to(kept, (len(kept), self.draws, *kept.shape[2:]))


def by_rank(values: Floats) -> bytes:
    """The lowest byte of each value in single precision, then the next of each, and so on."""
    singles = np.ascontiguousarray(values, "<f4").view(np.uint8).reshape(-1, 4)
    return b"".join(rank.tobytes() for rank in singles.T)


def rounded(values: Floats) -> Floats:
    """In single precision, to `KEPT_BITS`. The bits that are cleared take no room once compressed."""
    bits, dropped = np.array(values, np.float32).view(np.uint32), 23 - KEPT_BITS
    bits += 1 << (dropped - 1)
    bits &= np.uint32(2**32 - 2**dropped)
    return bits.view(np.float32)
