"""Formats that state their own dimensions: JSON-stat, PC-Axis, Eurostat's TSV and SDMX-CSV.

Each becomes a long table, with a column of codes for each dimension and the figures last, so no
layout is searched for.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from hstock_jax._errors import InputError, quoted
from hstock_jax._tables.columns import alphanumeric
from hstock_jax._tables.formats.frames import as_cell
from hstock_jax._tables.grid import CELLS, ROW, Cube, Dimension, Grid, check_size, refuse_unreadable

PC_AXIS = r'(?s)\s*[A-Z][A-Z-]+=[^\n]*;\s*\n.*\bVALUES\("'
_EUROSTAT_HEADING = r"\w+(,\w+)+\\[\w ]+"
_OBS_VALUE = r"(?i)OBS[_ ]VALUE(: .*)?"
_MALFORMED = LookupError, TypeError, ValueError, AttributeError, OverflowError
_SDMX_METADATA = r"(?i)DATAFLOW|STRUCTURE.*|ACTION|SERIES_KEY|OBS_KEY|LAST UPDATE"


def _cube_grid(name: str, cube: Cube, columns: Sequence[pl.Series], rows: pl.Series) -> Grid:
    check_size(name, len(rows) + 1, len(columns))
    cells = pl.DataFrame({ROW: rows} | {str(i): column for i, column in enumerate(columns)})
    return Grid(name, lambda: cells, decimal=".", has_header=True, cube=cube)


def _unravel(
    name: str, cube: Cube, values: Sequence[str], indices: Sequence[int] | None = None
) -> Grid:
    """The long table of values that are listed with the last dimension changing fastest."""
    size = math.prod(len(dimension.labels) for dimension in cube.dimensions)
    if indices is None and len(values) != size:
        raise ValueError(f"it has {len(values):,} values, where its dimensions make {size:,}")
    if indices and not 0 <= min(indices) <= max(indices) < size:
        raise ValueError("a value lies outside its dimensions")
    check_size(name, len(values) + 1, len(cube.dimensions) + 1)
    index = pl.Series(range(size) if indices is None else indices, dtype=pl.Int64)
    columns, units = [], []
    for dimension in cube.dimensions:
        size //= len(dimension.labels)
        codes = pl.Series(list(dimension.labels), dtype=pl.String)
        columns.append(codes.gather(index // size % len(codes)))
        if dimension.units:
            units.append(columns[-1].replace_strict(dimension.units, default=""))
    if units:
        cube = replace(cube, dimensions=[*cube.dimensions, Dimension(("unit",))])
    figures = pl.Series(values, dtype=pl.String)
    return _cube_grid(name, cube, [*columns, *units[:1], figures], index + 1)


def json_stat_grids(document: Any, name: str) -> list[Grid]:
    """The datasets of a JSON-stat document, if it is one. Several are like a workbook's sheets."""

    def is_dataset(value: Any) -> bool:
        return isinstance(value, dict) and "value" in value and type(value.get("dimension")) is dict

    with refuse_unreadable(name, "JSON-stat file", *_MALFORMED):
        if is_dataset(document):
            return [_dataset_grid(document, name)]
        members = document if isinstance(document, dict) else {}
        if members.get("class") == "collection":
            items = enumerate(members["link"]["item"], 1)
            members = {item.get("label", str(number)): item for number, item in items}
        return [
            replace(_dataset_grid(dataset, f"{name}, dataset {quoted(key)}"), sheet=key)
            for key, dataset in members.items()
            if is_dataset(dataset)
        ]


def _dataset_grid(dataset: Mapping[str, Any], name: str) -> Grid:
    # Before version 2, the list of dimensions stood among the dimensions themselves.
    order = dataset if "id" in dataset else dataset["dimension"]
    dimensions = []
    for key, size in zip(order["id"], order["size"], strict=True):
        dimension = dataset["dimension"][key]
        category = dimension["category"]
        labels = category.get("label", {})
        index = category.get("index", list(labels))
        codes = index if isinstance(index, list) else sorted(index, key=index.get)
        if len(set(codes)) != size:
            raise ValueError(
                f"{quoted(key)} has {len(set(codes))} categories, and a size of {size}"
            )
        units = {code: _json_unit(unit) for code, unit in category.get("unit", {}).items()}
        dimensions.append(
            Dimension(
                (key, dimension.get("label", key)),
                {str(code): str(labels.get(code, code)) for code in codes},
                units,
                category.get("child", {}),
                key in order.get("role", {}).get("metric", ()),
            )
        )
    cube, values = Cube(dimensions, title=str(dataset.get("label", ""))), dataset["value"]
    if isinstance(values, dict):
        indices = sorted(map(int, values))
        return _unravel(name, cube, [as_cell(values[str(i)]) for i in indices], indices)
    return _unravel(name, cube, list(map(as_cell, values)))


def _json_unit(unit: Mapping[str, Any]) -> str:
    if power := unit.get("multiplier"):
        return f"x 10^{power}"
    return str(unit.get("label") or unit.get("base") or "")


def pc_axis_grid(text: str, name: str) -> Grid:
    """Read a PX file, in its default language."""
    with refuse_unreadable(name, "PC-Axis file", *_MALFORMED):
        head, data = re.split(r"(?m)(?:^|(?<=;))\s*DATA\s*=", text, maxsplit=1)
        keywords = _px_keywords(head)
        stub, heading = (keywords.get((keyword, ""), []) for keyword in ("STUB", "HEADING"))
        dimensions = [_px_dimension(variable, keywords) for variable in (*stub, *heading)]
        title, unit = "".join(keywords.get(("TITLE", ""), [])), _px_unit(keywords, "")
        if not any(dimension.units for dimension in dimensions):
            dimensions.append(Dimension(("unit",), {unit: unit}))
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^\s,;]+', data)]
        if ("KEYS", next(iter(stub), "")) in keywords:
            cells = _px_dense_values(cells, dimensions, len(stub), name)
        # A dash is an exact zero, and one to six dots are kinds of missing value.
        values = ["0" if cell == "-" else cell if cell.strip(".") else "" for cell in cells]
        return _unravel(name, Cube(dimensions, title=title), values)


def _px_keywords(head: str) -> dict[tuple[str, str], list[str]]:
    """The values of each keyword by its name and subkey, such as ("VALUES", "region")."""
    keywords = {}
    for entry in re.findall(r'(?:"[^"]*"|[^";])+', head):
        if parts := re.fullmatch(r'(?s)\s*([\w-]+)(?:\("([^"]*)"\))?\s*=(.*)', entry):
            # A long text is broken over lines, with no comma between its pieces.
            value = re.sub(r'"\s*\n\s*"', "", parts[3])
            keywords[parts[1], parts[2] or ""] = re.findall(r'"([^"]*)"', value) or [value.strip()]
    return keywords


def _px_unit(keywords: Mapping[tuple[str, str], list[str]], measure: str) -> str:
    """A measure's unit. One that starts with a number, as in "1 000 bostäder", is a multiplier."""
    unit = "".join(keywords.get(("UNITS", measure), []))
    return re.sub(r"^(1[ .,]?000(?:[ .,]?000)?)\b.*", r"x \1", unit)


def _px_dimension(name: str, keywords: Mapping[tuple[str, str], list[str]]) -> Dimension:
    values = keywords["VALUES", name]
    labels = dict(zip(keywords.get(("CODES", name), values), values, strict=True))
    units, is_measure = {}, keywords.get(("CONTVARIABLE", "")) == [name]
    if is_measure:
        units = {code: _px_unit(keywords, labels[code]) for code in labels}
    totals = [code for code in labels if [labels[code]] == keywords.get(("ELIMINATION", name))]
    parts = {total: [code for code in labels if code != total] for total in totals}
    return Dimension((name,), labels, units if any(units.values()) else {}, parts, is_measure)


def _px_dense_values(
    cells: list[str], dimensions: list[Dimension], stubs: int, name: str
) -> list[str]:
    """Fill out data whose rows start with their keys. A row that is absent holds only zeros."""
    sizes = [len(dimension.labels) for dimension in dimensions]
    check_size(name, math.prod(sizes) + 1, len(sizes) + 1)
    values, width = ["0"] * math.prod(sizes), math.prod(sizes[stubs:])
    indices = [
        {key: i for keys in (stub.labels.values(), stub.labels) for i, key in enumerate(keys)}
        for stub in dimensions[:stubs]
    ]
    for start in range(0, len(cells), stubs + width):
        row = 0
        for size, index, key in zip(sizes, indices, cells[start : start + stubs], strict=False):
            row = row * size + index[key]
        values[row * width : (row + 1) * width] = cells[start + stubs : start + stubs + width]
    return values


def text_cube_grid(text: Grid, start: str) -> Grid | None:
    """Eurostat's TSV or SDMX-CSV, if a text has the headings of either near its `start`."""
    if not re.search(f"(?i){_EUROSTAT_HEADING}|OBS[_ ]VALUE", start):
        return None
    for index, header in enumerate(text.cells.select(CELLS).head(5).fill_null("").rows()):
        body = text.cells[index + 1 :].fill_null("").filter(pl.any_horizontal(CELLS != ""))
        title = " ".join(text.cells["0"][:index].drop_nulls())
        if re.fullmatch(_EUROSTAT_HEADING, header[0]):
            return _eurostat_grid(text.name, header, body, title)
        if any(re.fullmatch(_OBS_VALUE, heading) for heading in header):
            grid = _sdmx_grid(text.name, header, body, title)
            return grid if text.separator == "," else replace(grid, decimal=None)
    return None


def _eurostat_grid(name: str, header: Sequence[str], body: pl.DataFrame, title: str) -> Grid:
    """Read Eurostat's TSV, whose first heading names the dimensions: "unit,geo\\TIME_PERIOD"."""
    empty = [str(i) for i, label in enumerate(header) if not label and (body[str(i)] == "").all()]
    body = body.drop(empty).filter(pl.any_horizontal(pl.exclude(ROW, "0") != "", False))
    down, across = header[0].split("\\")
    names = down.split(",")
    check_size(name, body.height * len(header), len(names) + 2)
    for row in body.filter(pl.col("0").str.count_matches(",") != len(names) - 1)[ROW][:1]:
        raise InputError(f"{name}, row {row}: it needs a code for each of {quoted(down)}.")
    unpivoted = body.unpivot(index=[ROW, "0"]).sort(ROW, maintain_order=True)
    columns = [
        *unpivoted["0"].str.split_exact(",", len(names) - 1).struct.unnest(),
        unpivoted["variable"].replace_strict({str(i): label for i, label in enumerate(header)}),
        unpivoted["value"].str.replace(r"^([-\d.]+|:) ?[@a-zA-Z]*$", "${1}"),
    ]
    # The older files call the dimension "time", and the newer "TIME_PERIOD".
    last = (across, "time") if alphanumeric(across) == "timeperiod" else (across,)
    dimensions = [
        Dimension((key,), parts=_coded_parts(key, codes))
        for key, codes in zip(names, columns, strict=False)
    ]
    cube = Cube([*dimensions, Dimension(last)], title=title)
    return _cube_grid(name, cube, columns, unpivoted[ROW])


def _coded_parts(dimension: str, codes: pl.Series) -> dict[str, list[str]]:
    """The totals that Eurostat's codes imply: both sexes, and NL over NL1 over NL11."""
    if dimension.lower() == "sex":
        return {"T": ["M", "F"]}
    parts: dict[str, list[str]] = {}
    for code in codes.unique() if dimension == "geo" else ():
        for length in range(2, len(code)) if re.fullmatch(r"[A-Z]{2}[0-9A-Z]{1,3}", code) else ():
            parts.setdefault(code[:length], []).append(code)
    return parts


def _sdmx_grid(name: str, header: Sequence[str], body: pl.DataFrame, title: str) -> Grid:
    """Read SDMX-CSV 1 or 2, with codes alone, or with their names beside or after them."""
    named = [(heading, body[str(i)]) for i, heading in enumerate(header) if heading]
    for row in body.filter(dict(named).get("ACTION", pl.lit("")) == "D")[ROW][:1]:
        raise InputError(f"{name}, row {row}: it deletes data. Download the data themselves.")
    components = [(key, cells) for key, cells in named if not re.fullmatch(_SDMX_METADATA, key)]
    dimensions, columns, measures = [], [], []
    has_names_beside = "STRUCTURE_NAME" in header
    while components:
        heading, codes = components.pop(0)
        key, _, label = heading.partition(": ")
        names = codes
        if has_names_beside and components and not re.fullmatch("[A-Z_0-9]+", components[0][0]):
            label, names = components.pop(0)
        elif label and not re.fullmatch(_OBS_VALUE, key):
            codes, names = codes.str.replace("(?s): .*", ""), codes.str.replace("^.*?: ", "")
        if re.fullmatch(_OBS_VALUE, key):
            measures.append(codes)
        elif alphanumeric(key) == "unitmult":
            dimensions.append(Dimension((key,)))
            columns.append(("x 10^" + codes).replace("x 10^", ""))
        else:
            pairs = pl.DataFrame({"code": codes, "name": names}).unique(maintain_order=True).rows()
            labels = {code: words or code for code, words in pairs}
            dimensions.append(
                Dimension((key, label or key), labels, parts=_coded_parts(key, codes))
            )
            columns.append(codes)
    if len(measures) != 1:
        raise InputError(
            f'{name}: SDMX-CSV has one column "OBS_VALUE", and this has {len(measures)}.'
        )
    (figures,) = measures
    # A row with neither a time nor a figure only gives attributes.
    is_observed = (figures != "") | (dict(named).get("TIME_PERIOD", figures) != "")
    observed = [column.filter(is_observed) for column in (*columns, figures)]
    cube = Cube(dimensions, "OBS_VALUE", title)
    return _cube_grid(name, cube, observed, body[ROW].filter(is_observed))
