"""Formats that are several files, and why a GIS file that cannot be read is likely so."""

from pathlib import Path

# For each main file, the side files that it cannot do without, and those that it may have.
SIDES = {
    ".shp": ((".shx",), (".dbf", ".prj", ".cpg")),
    ".tab": ((".dat", ".map", ".id"), ()),
    ".mif": ((".mid",), ()),
    **dict.fromkeys((".tif", ".tiff"), ((), (".tfw", ".tifw", ".wld", ".prj"))),
    ".asc": ((), (".prj",)),
    ".bil": ((".hdr",), (".prj", ".blw")),
}
OTHER_FILES = {
    (".qgz", ".qgs", ".qlr", ".qml", ".mxd", ".aprx", ".lyr", ".lyrx", ".wor"): "It is a map "
    "project or a style, which holds no data. Export the layer as GeoPackage",
    (".7z", ".rar", ".gz", ".tar", ".bz2"): "It is packed. Unpack it, and name the file within",
    (".pdf", ".doc", ".docx", ".numbers", ".png", ".jpg"): "It is a document or a picture. Save "
    "the table as CSV",
    (".tif", ".tiff"): "It is a raster, which serves only as demand. Give points or polygons",
}
WAS_OPEN = (
    "{} was open in QGIS, which may still show the old one. Close the project without saving, and "
    "open it again."
)


def journals_of(path: Path) -> list[Path]:
    """Return the files that QGIS keeps beside a GeoPackage while it has that open."""
    return [side for suffix in ("-wal", "-shm") if (side := Path(f"{path}{suffix}")).exists()]


def side_file(path: Path, suffix: str) -> Path | None:
    return next((p for s in (suffix, suffix.upper()) if (p := path.with_suffix(s)).exists()), None)


def side_files(path: Path) -> list[Path]:
    needed, optional = SIDES.get(path.suffix.lower(), ((), ()))
    return [side for suffix in (*optional, *needed) if (side := side_file(path, suffix))]


def lacking(path: Path, *suffixes: str) -> str:
    """Say which side files are missing, if any are."""
    names = [path.with_suffix(suffix).name for suffix in suffixes if not side_file(path, suffix)]
    if not names:
        return ""
    return (
        f"There is no {' or '.join(names)} beside it. A {path.suffix} file comes with others of "
        "its name: copy them all into one folder, or save the layer as GeoPackage."
    )


def why_unreadable(path: Path) -> str:
    suffix = path.suffix.lower()
    if path.is_dir():
        return "It is a folder with no layer in it. Name the file, as in data/zones.shp."
    if missing := lacking(path, *SIDES.get(suffix, ((), ()))[0]):
        return missing
    for main, (needed, optional) in SIDES.items():
        if suffix in needed + optional and (meant := side_file(path, main)):
            return f"It is a side file. Name {meant.name}."
    if advice := next((text for kinds, text in OTHER_FILES.items() if suffix in kinds), None):
        return f"{advice}."
    try:
        with path.open("rb") as file:
            start = file.read(200).lstrip().lower()
    except OSError:
        return "You may not open it. Check its permissions, and close it in other programs."
    if not start:
        return "It is empty. Save or download it again."
    if start.startswith((b"<!doctype html", b"<html")):
        return "It is a web page, saved in place of the data. Download the file itself."
    return (
        "It is damaged or incomplete, or is not what its name says. Get it again, or open it in "
        "QGIS and save it as GeoPackage. A table of text should end in .csv."
    )
