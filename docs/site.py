"""A MkDocs hook. The site has the repository's layout, so that the same relative links work in both."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
PATTERNS = (
    *("README.md", "CONTRIBUTING.md", "LICENSE", "CITATION.cff", "config.yaml"),
    *("docs/*.md", "docs/*.png", "examples/*.*", "results/findings/**/*.*"),
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    names = sorted(path.relative_to(ROOT).as_posix() for pattern in PATTERNS for path in ROOT.glob(pattern))
    ours = [File(name, str(ROOT), config.site_dir, config.use_directory_urls) for name in names]
    return Files([*(file for file in files if file.src_dir != config.docs_dir), *ours])
