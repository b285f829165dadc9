"""Bring pairwise70 into the cache."""

from trimfill.corpus.supplied import pairwise70
from trimfill.engine import interruption
from trimfill.engine.context import Context


def run(context: Context) -> str:
    folder, expected = pairwise70.cache_folder(context.settings["cache_dir"]), pairwise70.checksums()

    def advance() -> None:
        interruption.check()
        context.progress.advance()

    context.progress.say(pairwise70.CREDIT)
    context.progress.expect(len(expected))
    pairwise70.download(context.settings["pairwise70_url"], folder, expected, advance)
    for name in expected:
        context.keep(folder / name)
    return f"{len(expected)} files, checked, in {folder}"
