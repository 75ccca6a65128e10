"""Searches on a Nominatim server, within its usage policy.

https://operations.osmfoundation.org/policies/nominatim/
"""

import json
from pathlib import Path
from typing import Any

import requests

from ldfbrd.osm.web import USER_AGENT, RefusedError, WebService, json_of

PUBLIC_URL = "https://nominatim.openstreetmap.org"
TIMEOUT_S = 60
FIELDS = {"lon", "lat", "display_name"}


def search(url: str, cache: Path, advice: str, **parameters: Any) -> list[dict[str, Any]]:
    """Return the matches, best first. Each answer is cached as soon as it arrives."""
    parameters |= {"format": "jsonv2"}

    def request() -> Any:
        headers = {"User-Agent": USER_AGENT}
        reply = json_of(
            requests.get(f"{url}/search", parameters, headers=headers, timeout=TIMEOUT_S)
        )
        if not isinstance(reply, list) or not all(
            isinstance(match, dict) and match.keys() >= FIELDS for match in reply
        ):
            raise RefusedError("did not answer as Nominatim does")
        return reply

    key = json.dumps([url, parameters], sort_keys=True)
    return list(WebService("Nominatim", url, cache, advice).fetch(key, request))
