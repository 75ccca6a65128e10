"""Kinds of value that config keys share, each with its own complaint."""

import codecs
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator
from pyproj import CRS
from pyproj.exceptions import CRSError

CHINESE_SYSTEMS = ("gcj02", "bd09")


def _known_crs(text: str) -> str:
    try:
        CRS.from_user_input(text)
    except CRSError:
        raise ValueError(f"is {text!r}, not a known CRS. Give a code such as EPSG:3067") from None
    return text


def _known_or_chinese_crs(text: str) -> str:
    short = text.casefold().replace("-", "").removesuffix("ll")
    return short if short in CHINESE_SYSTEMS else _known_crs(text)


def _web_address(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError(f"is {text!r}. Give a server's address, starting with https://")
    return text.rstrip("/")


def _known_encoding(text: str) -> str:
    try:
        "".encode(codecs.lookup(text).name)
    except LookupError:
        raise ValueError(f"is {text!r}. Give an encoding such as cp1252 or gbk") from None
    return text


Crs = Annotated[str, AfterValidator(_known_crs)]
TableCrs = Annotated[str, AfterValidator(_known_or_chinese_crs)]
Url = Annotated[str, AfterValidator(_web_address)]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
