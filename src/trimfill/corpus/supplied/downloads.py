"""Download a supplied corpus once, and check every file."""

import time
from collections.abc import Callable, Mapping
from email.utils import mktime_tz, parsedate_tz
from itertools import count
from pathlib import Path

import platformdirs

from trimfill.errors import TrimfillError
from trimfill.text import counted

_PAUSES = (1, 2, 4, 8, 15, 30, 60, 60, 120, 300)
_LONGEST_PAUSE = 3600
_FEW_TRIES = 4
_BUSY = (408, 429)
_TIMEOUT_SECONDS = 30


def cache_folder(cache_dir: str | None, corpus: str) -> Path:
    return Path(cache_dir or platformdirs.user_cache_dir("trimfill")) / corpus


def _sleep(seconds: float, why: str) -> None:
    time.sleep(seconds)


def download(
    base_url: str,
    folder: Path,
    expected: dict[str, str],
    advance: Callable[[], None],
    wait: Callable[[float, str], None] = _sleep,
) -> None:
    """Fetch what is missing or altered. A file takes its name only once it has passed its check.

    `expected` has the checksums by path under `base_url`, and `folder` is named after the corpus.
    `wait` gets the seconds to wait before another try, and a line that says why.
    """
    import pooch

    pooch.get_logger().setLevel("WARNING")
    fetcher = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS, chunk_size=65_536)
    for path, checksum in expected.items():
        url, name = f"{base_url.rstrip('/')}/{path}", Path(path).name
        for tries in count(1):
            try:
                pooch.retrieve(url, f"sha256:{checksum}", fname=name, path=folder, downloader=fetcher)
                break
            except (OSError, ValueError) as error:  # pooch raises the second for a wrong checksum
                pause, cause = _next_pause(error, tries, has_begun=any(folder.glob("*")))
                if pause is None:
                    raise TrimfillError(
                        f"{url} could not be downloaded in {counted(tries, 'try', 'tries')}: {cause}\n"
                        f"The files that arrived are kept in {folder}; run again to go on, "
                        f"or set {folder.name}_url to a mirror."
                    ) from None
                wait(pause, f"{name}: {cause}; trying again in {pause:.0f} s")
        advance()


def _next_pause(error: Exception, tries: int, has_begun: bool) -> tuple[float | None, str]:
    """How long to wait, or None to give up; and the cause."""
    pause = _PAUSES[tries - 1] if tries <= len(_PAUSES) else None
    response = getattr(error, "response", None)
    if response is None:
        # An outage is waited out, but a host that has never answered, or a wrong file, will stay so.
        is_outage = has_begun and isinstance(error, OSError) and not error.errno
        return pause if is_outage or tries < _FEW_TRIES else None, str(error)
    cause = f"the host answered {response.status_code} {response.reason}"
    asked = _asked_to_wait(response.headers)
    if asked is None:
        return pause if response.status_code in _BUSY or response.status_code >= 500 else None, cause
    if pause is None or asked > _LONGEST_PAUSE:
        return None, f"{cause}, and asks for a wait of {asked:,.0f} s"
    return max(asked, pause), cause


def _asked_to_wait(headers: Mapping[str, str]) -> float | None:
    """Retry-After holds seconds, or a time by the host's own clock."""
    asked = headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    then, now = parsedate_tz(asked), parsedate_tz(headers.get("Date", ""))
    return None if then is None else mktime_tz(then) - (mktime_tz(now) if now else time.time())
