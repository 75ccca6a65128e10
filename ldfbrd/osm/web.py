"""Polite requests to public servers, and the cache that makes a rerun need none."""

import gzip
import hashlib
import json
import logging
import ssl
import time
import zlib
from collections.abc import Callable
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import requests
from filelock import FileLock

from ldfbrd.errors import DownloadError, LdfbrdError
from ldfbrd.support.files import replacing

log = logging.getLogger(__name__)

USER_AGENT = f"ldfbrd/{version('ldfbrd')} (feeder bus planning)"
ATTEMPTS = 4
BUSY_STATUSES = (429, 502, 503, 504)
BUSY_WAIT_S = 30
DROPPED_WAIT_S = 3
LONGEST_WAIT_S = 300
SECONDS_BETWEEN_REQUESTS = 1.0

CERTIFICATE_FIX = (
    "If your office inspects secure traffic, or the server is its own, ask for its root "
    "certificate as a .pem file and set the environment variable REQUESTS_CA_BUNDLE to that "
    "file. Check this computer's date too."
)
PROXY_FIX = (
    "Check the proxy's address, user name and password in the environment variables HTTPS_PROXY "
    "and HTTP_PROXY or in the system's settings, or name the server in NO_PROXY to go without."
)


class Dated(NamedTuple):
    """A reply, and the day on which the server's data stood so, if it says."""

    reply: Any
    day: str


class TransientError(Exception):
    """A failure that may pass if we wait."""

    def __init__(self, what: str, wait_s: float) -> None:
        super().__init__(what)
        self.wait_s = wait_s


class RefusedError(Exception):
    """A failure that asking again would not mend."""

    def __init__(self, what: str, fix: str = "") -> None:
        super().__init__(what)
        self.fix = fix


def _raise_if_local(error: requests.RequestException) -> None:
    """Tell a fault of this computer's set-up from an outage."""
    if isinstance(error, requests.exceptions.ProxyError | requests.exceptions.InvalidProxyURL):
        raise RefusedError("could not be reached through the proxy", PROXY_FIX)
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, ssl.SSLCertVerificationError):
            what = f"has a certificate that this computer does not trust ({cause.verify_message})"
            raise RefusedError(what, CERTIFICATE_FIX)
        cause = cause.__cause__ or cause.__context__


def json_of(response: requests.Response) -> Any:
    """Return a reply's JSON, or raise the kind of failure that it is."""
    status = f"answered {response.status_code} {response.reason}"
    if response.status_code in BUSY_STATUSES:
        asked = response.headers.get("Retry-After", "")
        raise TransientError(status, max(BUSY_WAIT_S, int(asked) if asked.isdecimal() else 0))
    if response.status_code == requests.codes.proxy_authentication_required:
        raise RefusedError("is behind a proxy that asks for a password", PROXY_FIX)
    if not response.ok:
        raise RefusedError(status)
    try:
        return json.loads(response.content)
    except ValueError:
        if response.content.lstrip().startswith(b"<"):
            raise RefusedError("sent a web page, not data, as when it blocks a user") from None
        raise TransientError("sent a reply that breaks off", DROPPED_WAIT_S) from None


class WebService:
    """A server that gets one request at a time, at most one a second, with bounded retries."""

    def __init__(self, name: str, url: str, cache: Path, advice: str) -> None:
        self.name, self.url, self.advice = name, url, advice
        self.folder = cache / name.lower()
        self.oldest_reply = date.today()
        # Of the replies so far, whether cached or fresh.
        self.servers, self.data_days = set[str](), set[str]()

    def fetch(self, key: str, request: Callable[[], Any]) -> Any:
        """Return what `request` returned for `key`, calling it only if that is not cached."""
        path = self._path(key)
        if (cached := self._read(path)) is not None:
            self.oldest_reply = min(self.oldest_reply, date.fromtimestamp(path.stat().st_mtime))
            return self._reply_of(cached)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.folder / ".lock")
            lock.acquire()
        except OSError as error:
            raise LdfbrdError(
                f"{self.folder}: cannot be written ({error.strerror}). "
                "Set network.cache to a folder that can."
            ) from None
        try:
            reply = self._with_retries(request)
            reply, day = reply if isinstance(reply, Dated) else (reply, "")
            entry = {"format": 1, "key": key, "server": self.url, "data_of": day, "reply": reply}
            with replacing(path) as scratch:
                scratch.write_bytes(gzip.compress(json.dumps(entry).encode(), compresslevel=3))
        finally:
            lock.release()
        return self._reply_of(entry)

    def _reply_of(self, entry: dict[str, Any]) -> Any:
        self.servers.update(filter(None, [entry.get("server")]))
        self.data_days.update(filter(None, [entry.get("data_of")]))
        return entry["reply"]

    def has(self, key: str) -> bool:
        return self._path(key).exists()

    def _path(self, key: str) -> Path:
        return self.folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json.gz"

    def _read(self, path: Path) -> Any:
        try:
            entry = json.loads(gzip.decompress(path.read_bytes()))
            return entry if entry["reply"] is not None else None
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, EOFError, ValueError, KeyError, zlib.error):
            log.warning("%s is damaged, so it is downloaded again.", path)
            return None

    def _with_retries(self, request: Callable[[], Any]) -> Any:
        advice = self.advice
        for attempt in range(1, ATTEMPTS + 1):
            try:
                return self._paced(request)
            except RefusedError as error:
                what, advice = str(error), error.fix or advice
                break
            except TransientError as error:
                what, wait_s = str(error), error.wait_s
            except requests.RequestException:
                what, wait_s = "could not be reached or dropped the connection", DROPPED_WAIT_S
            if attempt == ATTEMPTS or wait_s > LONGEST_WAIT_S:
                what += f" (tried {attempt} times)" if attempt > 1 else " and asks for a long wait"
                break
            wait_s = min(wait_s * attempt, LONGEST_WAIT_S)
            log.warning(
                "%s %s. Trying again in %.0f s.", self.name, what, wait_s, extra={"passing": True}
            )
            time.sleep(wait_s)
        raise DownloadError(f"The {self.name} server at {self.url} {what}. {advice}")

    def _paced(self, request: Callable[[], Any]) -> Any:
        # The time is kept in a file, so that the pace holds across jobs and across runs.
        stamp = self.folder / ".last-request"
        since = time.time() - stamp.stat().st_mtime if stamp.exists() else float("inf")
        if since < SECONDS_BETWEEN_REQUESTS:
            time.sleep(SECONDS_BETWEEN_REQUESTS - max(since, 0) + 0.02)
        try:
            return request()
        except requests.RequestException as error:
            _raise_if_local(error)
            raise
        finally:
            stamp.touch()
