"""Where the judge keeps its running totals. To the store, their texts mean nothing."""

from collections.abc import Iterator, Mapping

from ._rows import DigestRow
from ._runs import Runs, extent_columns


class SavedTotals(Runs):
    """All of it can be worked out again from the other tables."""

    def totals(self, run: str) -> str | None:
        """Return the running totals, if any have been saved."""
        return self._fact(run, "totals")

    def arrivals(self, run: str) -> dict[int, int]:
        """Return, by block, how many batches of records have come that the totals know not of."""
        return dict(self._rows("SELECT block, batches FROM arrivals WHERE run = ?", self._key(run)))

    def digests(self, run: str, first: int, last: int) -> dict[int, str]:
        """Return, by block, the digests that bear on any slot from `first` to `last`."""
        return dict(self._touching("digests", "block, body", run, first, last))

    def digested_blocks(self, run: str, first: int, last: int) -> list[int]:
        """Return the same blocks as `digests`, without their texts."""
        return [block for (block,) in self._touching("digests", "block", run, first, last)]

    def digest_extent(self, run: str, block: int) -> tuple[int, int] | None:
        """Return the first and last slots that the digest of `block` bears on, if it has one."""
        sql = "SELECT first_slot, last_slot FROM digests WHERE run = ? AND block = ?"
        return next(iter(list(self._rows(sql, self._key(run), block))), None)

    def counts(self, run: str, kind: str, block: int) -> str | None:
        """Return the counts of one kind in `block`, if it has any."""
        sql = "SELECT body FROM counts WHERE run = ? AND kind = ? AND block = ?"
        text: str | None = self._value(sql, self._key(run), kind, block)
        return text

    def counts_among(self, run: str, kind: str, blocks: range) -> Iterator[tuple[int, str]]:
        """Yield each of `blocks` that has counts of one kind, with them."""
        sql = "SELECT block, body FROM counts WHERE run = ? AND kind = ? AND block BETWEEN ? AND ?"
        return self._rows(sql, self._key(run), kind, blocks.start, blocks.stop - 1)

    def counted_blocks(self, run: str, kind: str, *, most: int) -> Iterator[int]:
        """Yield the newest blocks that have counts of one kind."""
        sql = "SELECT block FROM counts WHERE run = ? AND kind = ? ORDER BY block DESC LIMIT ?"
        return (block for (block,) in self._rows(sql, self._key(run), kind, most))

    def save_totals(
        self,
        run: str,
        text: str,
        *,
        replacing: str | None,
        arrivals: Mapping[int, int],
        digests: Mapping[int, DigestRow | None],
        counts: Mapping[tuple[str, int], str | None],
    ) -> None:
        """Commit new totals with the digests and counts behind them; None deletes one.

        `arrivals` are those that the totals took note of. Does nothing if the totals are no
        longer `replacing`, since another connection has done the work.
        """
        try:
            self._begin()
            if (key := self._find(run)) is not None and self.totals(run) == replacing:
                self._set_fact(run, "totals", text)
                self._write(
                    "DELETE FROM arrivals WHERE run = ? AND block = ? AND batches = ?",
                    ((key, *arrival) for arrival in arrivals.items()),
                )
                for block, row in digests.items():
                    self._set_digest(key, block, row)
                for (kind, block), body in counts.items():
                    self._set_counts(key, kind, block, body)
            self.commit()
        except BaseException:
            self.rollback()
            raise

    def _set_digest(self, key: int, block: int, row: DigestRow | None) -> None:
        if row is None:
            self._execute("DELETE FROM digests WHERE run = ? AND block = ?", key, block)
        else:
            values = key, block, *extent_columns(row.first_slot, row.last_slot), row.body
            self._execute("REPLACE INTO digests VALUES (?, ?, ?, ?, ?, ?)", *values)

    def _set_counts(self, key: int, kind: str, block: int, body: str | None) -> None:
        if body is None:
            sql = "DELETE FROM counts WHERE run = ? AND kind = ? AND block = ?"
            self._execute(sql, key, kind, block)
        else:
            self._execute("REPLACE INTO counts VALUES (?, ?, ?, ?)", key, kind, block, body)
