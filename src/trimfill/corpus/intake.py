"""Read files into rows of effect sizes, with an account of each table or review in them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from trimfill.arrays import Ints
from trimfill.corpus.accounts import Account
from trimfill.corpus.reviews import in_blocks, reviews_in
from trimfill.corpus.rows import cochrane_rows, own_rows
from trimfill.corpus.sources import Source
from trimfill.corpus.supplied.catalogue import FileMapping
from trimfill.errors import TrimfillError
from trimfill.readers.detect import documents_in, failed
from trimfill.readers.formats.entries import file_entry
from trimfill.readers.formats.sheets import BLOCK_ROWS
from trimfill.readers.options import ReadOptions
from trimfill.readers.raw import CARRIED, OWN_TABLE, Document, Raw, stacked, texts
from trimfill.text import printable


@dataclass
class Intake:
    """Passes blocks of rows to `keep`. Rows and accounts are complete only after a last `flush`.

    A review is so small that the cost of a step is that of calling it, so reviews wait to be done together.
    """

    options: ReadOptions
    keep: Callable[[pa.Table], object]
    _blocks: list[Raw] = field(default_factory=list)
    _owners: list[Ints] = field(default_factory=list)
    _accounts: list[Account] = field(default_factory=list)
    _rows: int = 0

    def read(
        self, source: Source, key: str, checksum: str, mapping: FileMapping | None = None
    ) -> list[Account]:
        """A fault in one document stops that document alone."""
        mapping = mapping or FileMapping()
        try:
            documents = documents_in(file_entry(source.path, source.name), mapping.reading(self.options))
        except OSError as error:
            documents = [failed("", error)]
        accounts = []
        for index, document in enumerate(documents):
            name = printable(f"{source.name}/{document.place}" if document.place else source.name)
            account = Account(
                f"{key}/{index}",
                source.name,
                name,
                checksum,
                document.format,
                document.review,
                document.version,
            )
            accounts += self._read_document(document, account, mapping)
        return accounts

    def flush(self) -> None:
        if not self._blocks:
            return
        raw, owner, accounts = stacked(self._blocks), np.concatenate(self._owners), self._accounts
        self._blocks, self._owners, self._accounts, self._rows = [], [], [], 0
        raw.texts["review"] = texts([account.review for account in accounts]).take(owner)
        keys = texts([account.key for account in accounts]).take(owner)
        rows, notices = cochrane_rows(raw, owner, keys, self.options)
        self.keep(rows)
        for notice, applies in notices.items():
            for index in np.unique(owner[applies]):
                accounts[index].notices.append(notice)

    def _read_document(self, document: Document, account: Account, mapping: FileMapping) -> list[Account]:
        rows, carried = 0, self.options.carried
        try:
            for raw in filter(len, document.chunks):
                mapping.complete(raw)
                account = replace(account, carried=[name for name in carried if CARRIED + name in raw.texts])
                if document.format != OWN_TABLE:
                    return self._read_reviews(document, raw, account)
                self.keep(own_rows(raw, account.key, document.name, carried))
                rows += len(raw)
        except TrimfillError as error:
            document, rows = failed(document.place, error), 0
        reason = document.reason or ("" if rows else "no_data")
        notices = [] if reason else document.notices
        return [
            replace(
                account,
                rows=rows,
                notices=notices,
                reason=reason,
                detail=printable(document.detail),
                suggestions=[] if reason == "no_data" else document.suggestions,
                holds_correlations=document.holds_correlations,
                holds_ratios=document.holds_ratios,
            )
        ]

    def _read_reviews(self, document: Document, raw: Raw, whole: Account) -> list[Account]:
        """Each review has an account of its own, so that it can be replaced or refused without the others."""
        reviews, owner = reviews_in(document, raw)
        accounts = [
            replace(
                whole,
                key=f"{whole.key}/{index}",
                review=review.id,
                version=review.version,
                rows=review.rows,
                outcomes=review.outcomes,
                notices=list(document.notices),
                reason="unreadable" if review.fault else "",
                detail=printable(review.fault),
            )
            for index, review in enumerate(reviews)
        ]
        if len(reviews) == 1:
            self._wait(raw, owner, accounts)
            return accounts
        for rows in in_blocks(reviews, owner):
            first, last = owner[rows[[0, -1]]]
            self._wait(raw.take(rows), owner[rows] - first, accounts[first : last + 1])
        return accounts

    def _wait(self, block: Raw, owner: Ints, accounts: list[Account]) -> None:
        self._blocks.append(block)
        self._owners.append(owner + len(self._accounts))
        self._accounts += accounts
        self._rows += len(block)
        if self._rows >= BLOCK_ROWS // 2:
            self.flush()
