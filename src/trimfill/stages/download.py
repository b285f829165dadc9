"""Bring pairwise70 into the cache."""

import json

from trimfill.corpus.supplied import pairwise70
from trimfill.engine import interruption
from trimfill.engine.context import Context
from trimfill.engine.files import write_text


def fetch_pairwise70(context: Context) -> str:
    folder, expected = pairwise70.cache_folder(context.settings["cache_dir"]), pairwise70.checksums()

    def advance() -> None:
        interruption.check()
        context.progress.advance()

    def wait(seconds: float, why: str) -> None:
        context.progress.say(why)
        interruption.REQUESTED.wait(seconds)
        interruption.check()

    context.progress.say(pairwise70.CREDIT)
    context.progress.expect(len(expected))
    pairwise70.download(context.settings["pairwise70_url"], folder, expected, advance, wait)
    checked = {folder / name: checksum for name, checksum in expected.items()}
    context.keep(list(checked), checked)
    write_text(context.output("files"), json.dumps(list(map(str, checked))))
    return f"{len(expected)} files, checked, in {folder}"
