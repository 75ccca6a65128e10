"""Project folders: the shipped workflow, and `ldfbrd init`."""

from pathlib import Path

from ldfbrd.errors import InputError
from ldfbrd.support.files import replacing

CITIES = ("helsinki", "kotka", "nanjing")
STATION_CONFIG = Path("config/station.yaml")

# The rules stay in the package, so that upgrading ldfbrd upgrades every project.
SNAKEFILE = """\
# Run `snakemake --cores 4`, and add `--configfile config/NAME.yaml` for another city.

import ldfbrd


include: ldfbrd.snakefile()


rule default:
    input:
        rules.all.input,
"""


def shipped() -> Path:
    """Return the folder with the workflow and examples: in the package, or else the checkout."""
    package = Path(__file__).parent
    return package / "shipped" if (package / "shipped").is_dir() else package.parent


def snakefile() -> Path:
    """Return the path of the workflow, for a Snakefile to include."""
    return shipped() / "Snakefile"


def station_files(lon_lat: str) -> dict[Path, bytes]:
    """Return a config and a stations table that plan for one station with no other data."""
    try:
        lon, lat = map(float, lon_lat.replace(",", " ").split())
    except ValueError:
        raise InputError(
            f"--station is '{lon_lat}'. Give longitude and latitude, as in 24.94,60.17."
        ) from None
    if not (abs(lon) <= 180 and abs(lat) <= 85):
        raise InputError(f"--station is '{lon_lat}'. Give degrees, with the longitude first.")
    return {
        STATION_CONFIG: (Path(__file__).parent / "starter.yaml").read_bytes(),
        Path(
            "resources/station/stations.csv"
        ): f"id,name,lon,lat\nM,Station,{lon},{lat}\n".encode(),
    }


def create_project(folder: Path, more: dict[Path, bytes] | None = None) -> list[Path]:
    """Write a Snakefile and the example cities. Return the files that were there and are kept."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder, which need not exist yet.")
    source = shipped()
    contents = {Path("Snakefile"): SNAKEFILE.encode()} | (more or {})
    patterns = ["profiles/default/*", "workflow/profiles/*/*"]
    patterns += [f"resources/{city}/**/*" for city in CITIES]
    patterns += [f"config/{name}.yaml" for name in (*CITIES, "kotka-today")]
    for path in (path for pattern in patterns for path in source.glob(pattern) if path.is_file()):
        contents[path.relative_to(source)] = path.read_bytes()
    kept = []
    for name, content in contents.items():
        path = folder / name
        if not path.exists():
            with replacing(path) as scratch:
                scratch.write_bytes(content)
        elif path.read_bytes() != content:
            kept.append(path)
    return kept
