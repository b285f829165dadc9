"""A MkDocs hook. The site has the repository's layout, so that the same relative links work in both."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The pages of docs/ and the README, and every file that their links lead to."""
    waiting, found = [ROOT / "README.md", *ROOT.glob("docs/*.md")], set()
    while waiting:
        if (path := waiting.pop()).is_file() and path not in found:
            found.add(path)
            links = re.findall(r"\]\(([^)#:]+)[)#]", path.read_text("utf-8")) if path.suffix == ".md" else []
            waiting += [(path.parent / link).resolve() for link in links]
    names = sorted(path.relative_to(ROOT).as_posix() for path in found)
    ours = [File(name, str(ROOT), config.site_dir, config.use_directory_urls) for name in names]
    return Files([*(file for file in files if file.src_dir != config.docs_dir), *ours])
