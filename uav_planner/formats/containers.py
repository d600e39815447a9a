"""Archives and XML, opened within limits and with nothing fetched. Also names other formats."""

import io
import re
import zipfile
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from uav_planner.formats.files import require_size
from uav_planner.model import InputError

MAX_ARCHIVE_BYTES = 20_000_000
MAX_EXPANDED_BYTES = 50_000_000
MAX_MEMBERS = 5000
ZIP_ERRORS = zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError

_EXPORT = "export its points as GeoJSON, KML or CSV"
_UNPACK = "unpack it first"
_BY_START = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook or one with a password; save it as .xlsx or CSV",
    b"\x00\x00\x27\x0a": "a shapefile",
    b"SQLite format 3": "a GeoPackage or another SQLite database",
    b"PAR1": "a Parquet table; save it as CSV",
    b"%PDF": "a PDF document; save its table as CSV",
    b"{\\rtf": "a rich text document; save it as plain text",
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"II*\x00": "a TIFF picture",
    b"MM\x00*": "a TIFF picture",
    b"\x1f\x8b": f"a gzip archive; {_UNPACK}",
    b"7z\xbc\xaf": f"a 7-Zip archive; {_UNPACK}",
    b"Rar!": f"a RAR archive; {_UNPACK}",
    b"ULog\x01": "a PX4 flight log, which is for `calibrate`",
    b"\xa3\x95\x80": "an ArduPilot flight log, which is for `calibrate`",
    b"\x89MCAP": "a ROS bag; export its topics as CSV",
    b"#ROSBAG": "a ROS bag; export its topics as CSV",
    b"MATLAB": "a MATLAB file; save its table as CSV",
}
_BY_SUFFIX = {
    ".dbf": "a shapefile's table; give the .shp file beside it",
    ".dxf": f"a CAD drawing; {_EXPORT}",
    ".dwg": f"a CAD drawing; {_EXPORT}",
    ".tlog": "a telemetry log, which is for `calibrate`",
}
_BY_MEMBER = {
    "content.xml": "an OpenDocument file; save it as .xlsx or CSV",
    "word/document.xml": "a Word document; save its table as CSV",
    "xl/workbook.bin": "a binary Excel workbook; save it as .xlsx or CSV",
    ".iwa": "a Numbers document; export it as .xlsx or CSV",
    ".gdbtable": "a file geodatabase; export it as a GeoPackage",
}


def refuse_other_format(start: bytes, path: Path) -> None:
    """Raises InputError for a file that is known to be of a format that we do not read."""
    known = (name for mark, name in _BY_START.items() if start.startswith(mark))
    if name := next(known, _BY_SUFFIX.get(path.suffix.lower())):
        raise InputError(f"is {name}")


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def open_zip(data: bytes, max_bytes: int = MAX_EXPANDED_BYTES) -> zipfile.ZipFile:
    """A member is never read beyond its stated size, so the stated sizes can be trusted."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except ZIP_ERRORS:
        raise InputError("is a damaged workbook or archive; save or download it again") from None
    members = archive.infolist()
    if len(members) > MAX_MEMBERS or sum(each.file_size for each in members) > max_bytes:
        raise InputError(
            f"expands to more than the limit of {max_bytes / 1e6:g} MB or {MAX_MEMBERS} files"
        )
    return archive


def unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo, max_bytes: int) -> bytes:
    require_size(member.file_size, max_bytes)
    try:
        with archive.open(member) as file:
            return file.read(max_bytes)
    except ZIP_ERRORS as error:
        raise InputError(f"cannot be unpacked: {error}") from None


def members_of(archive: zipfile.ZipFile, *suffixes: str) -> list[zipfile.ZipInfo]:
    """Without the shadow that macOS adds for each file."""
    return [
        each
        for each in archive.infolist()
        if each.filename.lower().endswith(suffixes)
        and not Path(each.filename).name.startswith("._")
    ]


def other_archive(archive: zipfile.ZipFile) -> InputError:
    names = [name.lower() for name in archive.namelist()]
    known = (kind for end, kind in _BY_MEMBER.items() if any(n.endswith(end) for n in names))
    return InputError(f"is {next(known, f'a zip archive; {_UNPACK}')}")


def declared_encoding(data: bytes) -> str | None:
    """What an XML file says of itself, if that is news."""
    match = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", data)
    return match[1].decode() if match and not match[1].lower().startswith(b"utf") else None


def parse_xml(text: str) -> Element:
    """With the namespaces taken off the tags."""
    from defusedxml import DefusedXmlException, ElementTree

    if "xmlns:xsi" not in text:  # ArcGIS uses the prefix without declaring it
        text = re.sub(r'\sxsi:schemaLocation="[^"]*"', "", text)
    try:
        root = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError("declares XML entities, which could expand or fetch files") from None
    except ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
