"""Bring a supplied corpus into the cache."""

import json
from pathlib import Path

from trimfill.corpus.supplied import catalogue, downloads
from trimfill.engine import interruption
from trimfill.engine.context import Context
from trimfill.engine.files import write_text


def fetch_corpus(context: Context) -> str:
    """As a target of its own, with no such corpus named, this fetches pairwise70."""
    known = catalogue.collections()
    corpus = known.get(context.settings["corpus"], known["pairwise70"])
    folder, expected = downloads.cache_folder(context.settings["cache_dir"], corpus.name), corpus.checksums

    def advance() -> None:
        interruption.check()
        context.progress.advance()

    def wait(seconds: float, why: str) -> None:
        context.progress.say(why)
        interruption.REQUESTED.wait(seconds)
        interruption.check()

    context.progress.say(corpus.credit)
    context.progress.expect(len(expected))
    downloads.download(context.settings[f"{corpus.name}_url"], folder, expected, advance, wait)
    checked = {folder / Path(path).name: checksum for path, checksum in expected.items()}
    context.keep(list(checked), checked)
    write_text(context.output("files"), json.dumps(list(map(str, checked))))
    return f"{len(expected)} files, checked, in {folder}"
