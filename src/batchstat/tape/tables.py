"""A table as a file on tape: a header record, blocks of rows, and a closing count."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterable, Iterator, Sequence

from batchstat.tape import codec
from batchstat.tape.blocks import Block, Cells
from batchstat.tape.labels import read_labels
from batchstat.tape.reel import LONGEST_RECORD, Boundary, ReelReader, ReelWriter

FORMAT = 1
_HEADER, _ROWS, _END = b"BSTABLE ", b"BSROWS  ", b"BSEND   "


def seal(tag: bytes, body: bytes) -> bytes:
    """A record of an 8-byte tag, the CRC-32 of the body, and the body."""
    return tag + zlib.crc32(body).to_bytes(4, "little") + body


def unseal(tag: bytes, record: bytes, reel: ReelReader) -> bytes:
    if record[:12] != seal(tag, record[12:])[:12]:
        raise reel.damaged("fails its checksum")
    return record[12:]


def is_table_header(record: bytes) -> bool:
    return record.startswith(_HEADER)


class TableWriter:
    def __init__(self, reel: ReelWriter, names: Sequence[str]) -> None:
        self._reel = reel
        self._names = list(names)
        self._rows = 0
        reel.write(seal(_HEADER, json.dumps({"format": FORMAT, "columns": self._names}).encode()))

    def write(self, block: Block) -> None:
        self._write([block[name] for name in self._names])
        self._rows += len(block)

    def _write(self, columns: Sequence[Cells]) -> None:
        record, half = seal(_ROWS, codec.encode(columns)), len(columns[0]) // 2
        if len(record) > LONGEST_RECORD and half:
            self._write([cells[:half] for cells in columns])
            self._write([cells[half:] for cells in columns])
        else:
            self._reel.write(record)

    def close(self) -> None:
        self._reel.write(seal(_END, json.dumps({"rows": self._rows}).encode()))
        self._reel.mark()


def write_table(reel: ReelWriter, names: Sequence[str], blocks: Iterable[Block]) -> None:
    writer = TableWriter(reel, names)
    for block in blocks:
        writer.write(block)
    writer.close()


class TableReader:
    """Reads the table whose header record has just been read from the reel."""

    def __init__(self, reel: ReelReader, header: bytes) -> None:
        self._reel = reel
        fields = self._fields(_HEADER, header)
        if fields.get("format") != FORMAT:
            raise reel.error(
                f"{reel.name} holds a table of format {fields.get('format')}",
                f"This batchstat reads format {FORMAT}. Use a newer one.",
            )
        names = fields.get("columns")
        if not isinstance(names, list) or not names or len(set(map(str, names))) < len(names):
            raise reel.damaged("does not name the columns")
        self.names = [str(name) for name in names]

    @classmethod
    def next_on(cls, reel: ReelReader) -> TableReader | None:
        """A reader for the table that the reel's next record opens, or None if it opens none."""
        header = next(reel.records(), b"")
        return cls(reel, header) if is_table_header(header) else None

    @classmethod
    def first_on(cls, reel: ReelReader) -> TableReader:
        read_labels(reel)
        if (reader := cls.next_on(reel)) is None:
            raise reel.error(
                f"{reel.name} does not start with a table",
                "SAVE writes tables. To see what a reel holds, use: batchstat tape list",
            )
        return reader

    def blocks(self) -> Iterator[Block]:
        reel, rows = self._reel, 0
        while not isinstance(record := reel.read(), Boundary):
            if record.startswith(_END):
                if self._fields(_END, record).get("rows") != rows:
                    raise reel.damaged(f"does not agree with the {rows} rows before it")
                return
            try:
                cells = codec.decode(unseal(_ROWS, record, reel))
                columns = dict(zip(self.names, cells, strict=True))
            except ValueError:
                raise reel.damaged("is not a block of this table") from None
            block = Block.numbered(columns, rows + 1)
            rows += len(block)
            yield block
        raise reel.damaged("is the last, but the table does not end there")

    def _fields(self, tag: bytes, record: bytes) -> dict[str, object]:
        try:
            return dict(json.loads(unseal(tag, record, self._reel)))
        except (ValueError, TypeError, RecursionError):
            raise self._reel.damaged("cannot be understood") from None
