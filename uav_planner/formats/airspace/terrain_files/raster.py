"""One GeoTIFF or text grid, and what it says of its numbers.

GDAL is shown only the file and its known companions, so that it finds nothing else to follow.
"""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uav_planner.extras import install_line
from uav_planner.formats.airspace import measures
from uav_planner.formats.airspace.measures import Datum
from uav_planner.formats.airspace.terrain_files.stated import Stated, setting
from uav_planner.formats.files import files_beside, read_start
from uav_planner.model import InputError

_TIFF_STARTS = b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"
_GRID_START = re.compile(rb"(\xef\xbb\xbf)?\s*(ncols|nrows)\s", re.IGNORECASE)
_COMPANIONS = ".tfw", ".tifw", ".wld", ".prj"
_OPTIONS = {"PROJ_NETWORK": "OFF", "GTIFF_REPORT_COMPD_CS": "YES", "AAIGRID_DATATYPE": "Float64"}
_UNIT_KEY = re.compile(r"((vertical|z|elev\w*|height|data)[ _]?)?(units?|uom)([ _]?type)?")
_DATUM_KEY = re.compile(r"(vertical|z|elev\w*|height)[ _]?(datum|reference)")
_SHADED = re.compile(r"hill.?shad|shaded|schummer|ombrage|(^|[_-])hs[_.-]", re.IGNORECASE)
_NOTHING = "", "unknown", "unspecified", "none", "no", "elevation", "height", "degree", "degrees"
_SPREAD = 60.0  # shades; roofs and trees are jagged too, but lower
_UNIT = setting("terrain_unit")


class PictureError(InputError):
    def __init__(self, sign: str, *, is_certain: bool = False) -> None:
        other = "" if is_certain else f" or, if these are heights, their unit as {_UNIT}"
        super().__init__(
            f"is a picture, not a grid of heights, as {sign}; "
            f"give the elevation model itself{other}"
        )


class Scale(NamedTuple):
    """From a file's numbers to metres."""

    unit: float
    factor: float
    offset: float
    datum: Datum | None
    is_stated: bool  # false if its unit is only inferred
    note: str = ""

    def metres(self, values: Any) -> Any:
        return self.unit * (values * self.factor + self.offset)


def has_suffix(path: Path) -> bool:
    return path.suffix.lower() in (".tif", ".tiff", ".asc")


def is_mask(path: Path) -> bool:
    """Copernicus, ASTER and ALOS put these beside their heights."""
    return bool(re.search(r"_(edm|flm|hem|wbm|num|msk|stk)$", path.stem, re.IGNORECASE))


def driver_of(start: bytes) -> str | None:
    if start.startswith(_TIFF_STARTS):
        return "GTiff"
    return "AAIGrid" if _GRID_START.match(start) else None


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """rasterio's dataset. Its errors become InputError."""
    try:
        import rasterio
        from rasterio._err import CPLE_BaseError
    except ImportError:
        line = install_line("rasterio", "python3-rasterio")
        raise InputError(f"a GeoTIFF needs rasterio, and so does an .asc grid: {line}") from None
    if (driver := driver_of(read_start(path, 100))) is None:
        raise InputError("is neither a GeoTIFF nor an .asc grid")
    own = rasterio.errors  # before 1.4, RasterioIOError is no RasterioError
    errors = own.RasterioError, own.RasterioIOError, own.CRSError, CPLE_BaseError, UnicodeError
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        link = _staged(path, Path(folder, "grid.tif" if driver == "GTiff" else "grid.asc"))
        try:
            with rasterio.Env(**_OPTIONS), rasterio.open(link, driver=driver) as dataset:
                if dataset.tags(ns="OVERVIEWS"):
                    raise InputError("points to another file, which is not followed; save it anew")
                yield dataset
        except errors as error:
            reason = str(error.__cause__ or error).replace(f"{folder}/", "")[:200]
            kind = "a GeoTIFF" if driver == "GTiff" else "an .asc grid"
            raise InputError(
                f"cannot be read as {kind}, and may be cut short ({reason}); "
                "copy or download it again"
            ) from None


def _staged(path: Path, link: Path) -> Path:
    link.symlink_to(path.resolve())
    extra = f"{path.suffix}.aux.xml"
    for suffix, file in files_beside(path, (*_COMPANIONS, extra)).items():
        name = f"{link.name}.aux.xml" if suffix == extra else link.stem + suffix
        link.with_name(name).symlink_to(file.resolve())
    return link


def _prj_of(path: Path) -> str:
    file = files_beside(path, [".prj"]).get(".prj")
    return read_start(file, 20_000).decode("utf-8-sig", "replace") if file else ""


def crs_of(dataset: Any, path: Path) -> str | None:
    """As WKT. GDAL looks at a .prj file only for a text grid, and drops its heights' part."""
    prj = _prj_of(path).strip()
    if prj.endswith("]") and (dataset.driver != "GTiff" or not dataset.crs):
        return prj
    return dataset.crs.to_wkt() if dataset.crs else None


def scale_of(dataset: Any, path: Path, stated: Stated) -> Scale:
    """Raises InputError if its unit is unclear."""
    crs = crs_of(dataset, path)
    projection = measures.of_projection(crs)
    tags = {key.lower(): text for key, text in (dataset.tags() | dataset.tags(1)).items()}
    texts = [dataset.units[0] or "", *(tags[key] for key in filter(_UNIT_KEY.fullmatch, tags))]
    texts += re.findall(r"(?im)^zunits\s+([a-z]+)", _prj_of(path))
    said = {text: measures.named_in(text) for text in texts if text.lower() not in _NOTHING}
    datums = [projection.datum, *(each.datum for each in said.values())]
    datums += [_datum_in(tags[key]) for key in filter(_DATUM_KEY.fullmatch, tags)]
    unit, note = stated.unit or _own_unit(said, projection.unit), ""
    is_stated = unit is not None
    if unit is None and crs and projection.level_unit != 1.0:
        name = "feet, as its projection is" if projection.level_unit else "metres"
        note = f"names no unit, so its heights are taken to be in {name}; if not, give {_UNIT}"
    return Scale(
        unit or projection.level_unit or 1.0,
        dataset.scales[0],
        dataset.offsets[0],
        Datum.ELLIPSOID if Datum.ELLIPSOID in datums else None,
        is_stated,
        note,
    )


def _datum_in(text: str) -> Datum | None:
    return Datum.ELLIPSOID if "ellipsoid" in text.lower() else measures.datum_of(text)


def _own_unit(said: dict[str, measures.Measure], of_projection: float | None) -> float | None:
    units = [] if of_projection is None else [of_projection]
    for text, measure in said.items():
        if not measure.unit or measure.unit > 1.0:
            raise InputError(f"its unit {text[:40]!r} is not one of heights; give {_UNIT}")
        units.append(measure.unit)
    if units and max(units) > 1.001 * min(units):  # the two kinds of foot agree
        raise InputError(f"gives its heights more than one unit; give the right one as {_UNIT}")
    return units[0] if units else None


def refuse_picture(dataset: Any, path: Path, stated: Stated) -> None:
    """By what it says of itself."""
    is_coloured = dataset.dtypes[0] in ("uint8", "uint16") or dataset.colorinterp[0].name == "red"
    if dataset.count >= 3 and is_coloured:
        raise PictureError("it has colours", is_certain=True)
    if not dataset.dtypes[0].startswith(("uint", "int", "float")):
        raise InputError("holds complex numbers, not heights")
    if stated.unit is None and _SHADED.search(f"{path.name} {dataset.descriptions[0]}"):
        raise PictureError("its name says that it is shaded")
    if stated.unit is None and dataset.colorinterp[0].name == "palette":
        raise PictureError("it has a palette")


def values_in(dataset: Any, bounds: tuple[tuple[int, int], ...]) -> np.ndarray:
    """With NaN where it says that it has none."""
    # A file that is cut short lacks its last cell, wherever the depot is.
    # A text grid is read from its top, since GDAL's time to skip missing rows doubles with each.
    rows, columns = dataset.shape
    first_row = 0 if dataset.driver == "AAIGrid" else rows - 1
    dataset.read(1, window=((first_row, rows), (columns - 1, columns)))
    values = dataset.read(1, window=bounds, masked=True)
    with np.errstate(all="ignore"):
        numbers: np.ndarray = values.astype(np.float32).filled(np.nan)
    if dataset.count > 1 and dataset.colorinterp[-1].name == "alpha":
        numbers[dataset.read(dataset.count, window=bounds) == 0] = np.nan
    return numbers


def refuse_shades(values: np.ndarray, spacing: float, *, is_bytes: bool, is_checked: bool) -> None:
    """By its numbers. `is_checked` if the depot's elevation will be compared with them."""
    known = values[~np.isnan(values)]
    if not known.size or known.min() < 0.0 or not 100.0 < known.max() <= 255.0:
        return
    if is_bytes:  # level ground has a shade of about 180
        raise PictureError("it has only 256 shades")
    if is_checked or np.ptp(np.percentile(known, (1, 99))) < _SPREAD:
        return
    # Shades follow the slope, so as heights they would be steep or jagged all over.
    for order in (1, 2):
        steps = np.abs(np.diff(values, order))
        if (steps > 0.3 * spacing).sum() > 0.5 * (steps >= 0.0).sum():
            raise PictureError("its values lie within 0 to 255 and are too jagged for ground")
