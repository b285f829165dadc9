"""What reading leaves for later stages: shards of rows, and a list of what became of every file."""

import json
from dataclasses import dataclass
from pathlib import Path

from trimfill.corpus.accounts import Account
from trimfill.layout import STATE

SHARDS = f"{STATE}/shards"


@dataclass(frozen=True)
class Inventory:
    """An account of each document, and the name, path and checksum of each file."""

    accounts: list[Account]
    inputs: list[dict[str, str]]

    @classmethod
    def at(cls, path: Path) -> "Inventory":
        stored = json.loads(path.read_bytes())
        return cls([Account(**fields) for fields in stored["accounts"]], stored["inputs"])


def shard_of(account: Account) -> str:
    return account.key.partition("/")[0]
