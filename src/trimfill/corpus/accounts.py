"""The account of each table or review that was read, and which of them count."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import pyarrow as pa

from trimfill.corpus.schemas import EXCLUSIONS, FAILURES, REASON_TEXT
from trimfill.corpus.sources import Source
from trimfill.fingerprints import file_checksum
from trimfill.readers.raw import COCHRANE_ID, OWN_TABLE
from trimfill.readers.suggestions import Suggestion, Wording, refusal
from trimfill.text import printable


@dataclass(frozen=True)
class Account:
    """What became of one table or review. `key` marks its rows; with a `reason`, none of them counts.

    `suggestions` and the two `holds_` flags are those of its `Document`. `carried` are the
    columns that it has, of those that the user named.
    """

    key: str
    file: str
    source: str
    checksum: str
    format: str = ""
    review: str = ""
    version: int = 1
    rows: int = 0
    outcomes: list[float] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    reason: str = ""
    detail: str = ""
    suggestions: list[Suggestion] = field(default_factory=list)
    holds_correlations: bool = False
    holds_ratios: bool = False
    carried: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        # JSON gives them back as plain lists.
        self.suggestions[:] = [Suggestion(*each) for each in self.suggestions]

    def explanation(self, line: Wording | None = None) -> str:
        """Why it does not count, with a `line` for each way out."""
        ways_out = self.suggestions if self.reason in FAILURES else []
        return printable(refusal(self.detail or REASON_TEXT[self.reason], ways_out, line))


# For each account, the wording of the lines that end its refusal.
Advice = Callable[[Account], Wording]


def checksum_of(source: Source) -> str:
    """Empty for a file that cannot be opened; reading it will say why."""
    try:
        return file_checksum(source.path)
    except OSError:
        return ""


def settled(accounts: Iterable[Account]) -> list[Account]:
    """The accounts in order of name, with older versions and repeats of a review given their reason."""
    result = sorted(accounts, key=lambda account: (account.file, account.source))
    first_copy: dict[tuple[str, str, str], Account] = {}
    of_review: dict[str, list[Account]] = {}
    usable = [index for index, account in enumerate(result) if not account.reason]
    for index in sorted(usable, key=lambda index: -result[index].version):
        account = result[index]
        is_cochrane = account.format != OWN_TABLE and COCHRANE_ID.fullmatch(account.review)
        rivals = of_review.setdefault(account.review, []) if is_cochrane else []
        copy = first_copy.setdefault(
            (account.checksum, account.source[len(account.file) :], account.review), account
        )
        # Exports of different comparisons of one review do not repeat each other.
        overlapping = next((rival for rival in rivals if set(rival.outcomes) & set(account.outcomes)), copy)
        if rivals and rivals[0].version > account.version:
            result[index] = replace(
                account,
                reason="older_version",
                detail=f"{rivals[0].source} is a later version of {account.review}",
            )
        elif overlapping is not account:
            which = "" if account.format == OWN_TABLE else f" for {account.review}"
            result[index] = replace(
                account, reason="duplicate", detail=f"repeats {overlapping.source}{which}"
            )
        else:
            rivals.append(account)
    return result


def failures(accounts: Iterable[Account]) -> list[Account]:
    return [account for account in accounts if account.reason in FAILURES]


def said_once(messages: Iterable[tuple[str, str]]) -> list[str]:
    """Each message after its source. One that many sources share is said once."""
    sources: dict[str, dict[str, None]] = {}
    for source, message in messages:
        sources.setdefault(message, {})[source] = None
    lines = []
    for message, (first, *others) in sources.items():
        places = [f"{first} and {len(others):,} more"] if len(others) > 2 else [first, *others]
        lines += [f"{place}: {message}" for place in places]
    return lines


def causes(accounts: Sequence[Account], advice: Advice | None = None, most: int = 10) -> str:
    lines = said_once((each.source, each.explanation(advice(each) if advice else None)) for each in accounts)
    return "\n".join(lines[:most] + [f"and {len(lines) - most:,} more"] * (len(lines) > most))


def file_exclusions(accounts: Iterable[Account]) -> pa.Table:
    entries = [
        {
            "level": "file",
            "source": account.source,
            "reason": account.reason,
            "detail": account.explanation(),
            "rows": account.rows,
        }
        for account in accounts
        if account.reason
    ]
    return pa.Table.from_pylist(entries, EXCLUSIONS)
