"""The config that Snakemake was given, as the user typed it.

Snakemake has read it already, with YAML's types, so its files and `--config` are read again.
"""

from copy import deepcopy
from pathlib import Path
from typing import Any

from snakemake.utils import update_config

from ldfbrd.config.yaml_text import Document, parse_yaml, read_yaml
from ldfbrd.pipeline.snakemake_internals import ConfigSources, config_sources

COMMAND_LINE = "--config"


def as_typed(
    workflow: Any, given: dict[str, Any], demo: Path
) -> tuple[Any, str, dict[str, Document]]:
    """Return the config's content, a name for it, and the documents that it is merged from."""
    sources = config_sources(workflow)
    documents, typed, parsed = dict[str, Document](), dict[str, Any](), dict[str, Any]()
    for path, theirs in sources.files.items():
        documents[_name(path)] = document = read_yaml(path)
        is_template = "__use_yte__" in document.content
        update_config(typed, deepcopy(theirs) if is_template else document.content)
        update_config(parsed, theirs)
    documents[COMMAND_LINE] = _command_line(sources)
    update_config(typed, documents[COMMAND_LINE].content)
    update_config(parsed, sources.overrides)
    content = _with_changes(typed, parsed, given)
    if sources.named:
        return content, " + ".join(map(_name, sources.named)), documents
    # A city has stations. Keys without them, or on the command line alone, are changes to the demo.
    is_own = "stations" not in documents[COMMAND_LINE].content or any(
        "stations" in documents[_name(path)].content for path in sources.included
    )
    if is_own and "stations" in content:
        source = " + ".join(map(_name, sources.included)) or "the Snakefile's config"
        return content, source, documents
    # Not a `configfile:` line, since Snakemake would merge any other city into it.
    document = read_yaml(demo)
    if isinstance(document.content, dict):
        update_config(document.content, content)
    return document.content, _name(demo), {_name(demo): document} | documents


def _name(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _command_line(sources: ConfigSources) -> Document:
    if sources.entries is None:
        return Document(sources.overrides, {})
    content, keys = dict[str, Any](), list[str]()
    for entry, value in sources.entries.items():
        key, _, text = entry.partition("=")
        if isinstance(value, dict | list):
            value, lines = parse_yaml(text.strip("'\""), f"{COMMAND_LINE} {key}")
            keys += [f"{key}.{inner}" for inner in lines]
        elif isinstance(value, int | float):
            value = text.strip("'\"")
        update_config(content, {key: value})
        keys.append(key)
    return Document(content, dict.fromkeys(keys, 0))


def _with_changes(typed: Any, parsed: Any, given: Any) -> Any:
    """Carry over what a user's Snakefile has changed in `config` since Snakemake parsed it."""
    if given == parsed:
        return typed
    if not all(isinstance(part, dict) for part in (typed, parsed, given)):
        return given
    content = {key: value for key, value in typed.items() if key in given or key not in parsed}
    for key, value in given.items():
        if key not in parsed or value != parsed[key]:
            content[str(key)] = _with_changes(typed.get(str(key)), parsed.get(key, ()), value)
    return content
