"""The open collection of Cochrane reviews: download it once, and check every file."""

import time
from collections.abc import Callable
from pathlib import Path

import platformdirs

from trimfill.errors import TrimfillError

CREDIT = (
    "The data are by the authors of Cochrane reviews, as collected in the GitHub repository "
    "mahmood726-cyber/Pairwise70. Cochrane's terms of use apply: "
    "https://www.cochranelibrary.com/about/data-download"
)
CHECKSUMS = Path(__file__).with_name("pairwise70.sha256")
_PAUSES = (0.5, 2.0, 5.0)
_TIMEOUT_SECONDS = 30


def checksums() -> dict[str, str]:
    return {name: checksum for checksum, name in map(str.split, CHECKSUMS.read_text().splitlines())}


def cache_folder(cache_dir: str | None) -> Path:
    return Path(cache_dir or platformdirs.user_cache_dir("trimfill")) / "pairwise70"


def download(base_url: str, folder: Path, expected: dict[str, str], advance: Callable[[], None]) -> None:
    """Fetch what is missing or altered. A file takes its name only once it has passed its check."""
    import pooch

    pooch.get_logger().setLevel("WARNING")
    fetcher = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS, chunk_size=65_536)
    for name, checksum in expected.items():
        url = f"{base_url.rstrip('/')}/{name}"
        for pause in (*_PAUSES, None):
            try:
                pooch.retrieve(url, f"sha256:{checksum}", fname=name, path=folder, downloader=fetcher)
                break
            except (OSError, ValueError) as error:  # pooch raises the second for a wrong checksum
                if pause is None:
                    raise TrimfillError(
                        f"{url} could not be downloaded in {len(_PAUSES) + 1} tries: "
                        f"{error}\nThe files that arrived "
                        f"are kept in {folder}; run again to go on, or set pairwise70_url to a mirror."
                    ) from None
                time.sleep(pause)
        advance()
