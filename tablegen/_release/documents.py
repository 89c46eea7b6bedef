"""What a release says of itself: its README, citation, licence and Data Package descriptor."""

import hashlib
import json
import re
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from tablegen._families import get_family
from tablegen._families.base import CONVENTIONAL_ALPHAS
from tablegen._families.description import ROOTS_DEFINED
from tablegen._families.dimensions import DIMENSIONS
from tablegen._families.grids import has_no_gap
from tablegen._store import StoredTable, TableSet
from tablegen._store.manifest import Manifest
from tablegen._store.table import is_level
from tablegen._text import clean, listed, quote

_ADDRESS = r"(?a)https?://[\w.-]+(:\d+)?([/?#][\w.~:/?#@!$&'()*+,;=%-]*)?"
_LICENCE = "CC0-1.0"
_MOST_LISTED = 12
_KEYWORDS = ["critical values", "largest root", "Wishart", "MANOVA", "additivity", "interaction"]
_ABSTRACT = (
    "Quantiles of the null distributions of largest-root statistics and of tests for "
    "interaction, each with its numerical or standard error."
)

# A resource whose format is "parquet" is read by frictionless 5.21 through pandas, which turns a
# null into NaN, and neither its size nor its hash is then measured. Under the format's full name
# it is checked as a file, by both.
_RESOURCE_KINDS = {
    "parquet": {"format": "Apache Parquet", "mediatype": "application/vnd.apache.parquet"},
    "csv": {
        "type": "table",
        "profile": "tabular-data-resource",  # version 1 of `type`, which R's frictionless needs
        "format": "csv",
        "mediatype": "text/csv",
        "encoding": "utf-8",
    },
}

_MEANINGS = {
    "alpha": "Size of the test: the null probability of a statistic beyond critical_value, "
    "in the table's tail.",
    "critical_value": "The test of size alpha rejects beyond this value.",
    "mean": "Expected value of the statistic under the null hypothesis.",
    "error": "A bound on the numerical error of an exact value, or the standard error of a "
    "simulated one. Rounded up to two significant digits.",
    "method": "How the value was found: exact or simulated.",
    "draws": "Number of simulated draws behind the value; 0 if it is exact.",
}


@dataclass(frozen=True)
class Credit:
    """Who made a release, and where it is published."""

    authors: Sequence[str] = ()
    url: str | None = None

    def __post_init__(self) -> None:
        if not all(map(clean, self.authors)):
            raise ValueError("--author is empty")
        if self.url is not None and not re.fullmatch(_ADDRESS, self.url):
            raise ValueError(
                "--url must be a whole address that starts with https:// or http://, with any "
                f"space or accent written in percent form, not {quote(self.url)}"
            )

    def names(self, manifest: Manifest) -> list[str]:
        """A set of one's own is never credited to tablegen."""
        unnamed = "Anonymous" if is_custom(manifest) else "The tablegen developers"
        return list(dict.fromkeys(map(clean, self.authors))) or [unnamed]


def is_custom(manifest: Manifest) -> bool:
    return manifest["data_version"].startswith("0.0.0+")


def release_name(manifest: Manifest) -> str:
    return "tablegen-tables-" + re.sub(r"[^a-z0-9.]+", "-", manifest["data_version"].lower())


def csv_path(table: str) -> str:
    return f"csv/{table}.csv"


def licence() -> bytes:
    """The text of CC0: beside the package in a checkout, and among a wheel's metadata."""
    root = Path(__file__).resolve().parents[2]
    if (root / "pyproject.toml").exists() and (root / "LICENSE-TABLES").exists():
        return (root / "LICENSE-TABLES").read_text(encoding="utf-8").encode()
    for installed in metadata.distributions(name="additivity-tablegen"):
        if text := installed.read_text("licenses/LICENSE-TABLES"):
            return text.encode()
    raise FileNotFoundError("this install lacks its file LICENSE-TABLES: install tablegen again")


def citation(manifest: Manifest, credit: Credit) -> str:
    """CITATION.cff. Each value is written as JSON, which YAML reads."""
    fields = {
        "cff-version": "1.2.0",
        "message": "If you use these tables, please cite them with their version.",
        "type": "dataset",
        "title": _title(manifest),
        "version": manifest["data_version"],
        "license": _LICENCE,
        "abstract": _ABSTRACT,
        "keywords": _KEYWORDS,
        **({"url": credit.url} if credit.url else {}),
    }
    lines = [f"{key}: {json.dumps(value)}\n" for key, value in fields.items()]
    names = [json.dumps(name, ensure_ascii=False) for name in credit.names(manifest)]
    return "".join([*lines, "authors:\n", *(f"  - name: {name}\n" for name in names)])


def reference(manifest: Manifest, credit: Credit) -> str:
    """The citation as a line of text."""
    authors = "; ".join(credit.names(manifest)).removesuffix(".")
    line = f"{authors}. {_title(manifest)}. Data version {manifest['data_version']}."
    return f"{line} {credit.url}" if credit.url else line


def descriptor(tables: TableSet, files: Mapping[str, bytes], credit: Credit) -> str:
    """datapackage.json, to version 2 of the Data Package standard."""

    def resource(table: StoredTable, path: str, kind: str) -> dict[str, Any]:
        return {
            "name": f"{table.name}-{kind}",
            "title": tables.manifest["tables"][table.name]["statistic"],
            "path": path,
            **_RESOURCE_KINDS[kind],
            "bytes": len(files[path]),
            "hash": f"sha256:{hashlib.sha256(files[path]).hexdigest()}",
            "schema": _table_schema(table),
        }

    listed = []
    for table in map(tables.table, tables.names):
        listed.append(resource(table, table.path.name, "parquet"))
        listed.append(resource(table, csv_path(table.name), "csv"))
    package = {
        "$schema": "https://datapackage.org/profiles/2.0/datapackage.json",
        "name": "tablegen-tables",
        "title": _title(tables.manifest),
        "description": _ABSTRACT,
        "version": tables.manifest["data_version"],
        "keywords": _KEYWORDS,
        "licenses": [{"name": _LICENCE, "path": "LICENSE", "title": "CC0 1.0 Universal"}],
        "contributors": [
            {"title": name, "roles": ["creator"]} for name in credit.names(tables.manifest)
        ],
        **({"homepage": credit.url} if credit.url else {}),
        "resources": listed,
    }
    return json.dumps(package, indent=2) + "\n"


def readme(tables: TableSet, credit: Credit) -> str:
    manifest = tables.manifest
    every = [tables.table(name) for name in tables.names]
    names = [name for table in every for name in table.columns]
    names += [field.name for table in every for field in table.schema]
    levels = sorted({*CONVENTIONAL_ALPHAS, *manifest["grid"]["extra_alphas"]}, reverse=True)
    template = resources.files(__package__).joinpath("readme.template").read_text(encoding="utf-8")
    return string.Template(template).substitute(
        manifest,
        title=_title(manifest),
        abstract=_ABSTRACT,
        reference=reference(manifest, credit),
        table_rows="\n".join(_table_row(table, manifest["tables"][table.name]) for table in every),
        definitions="\n".join(_definition(name) for name in tables.names),
        column_rows="\n".join(f"| `{name}` | {_meaning(name)} |" for name in dict.fromkeys(names)),
        levels=", ".join(map(str, levels)),
        **_examples(next((table for table in every if table.tail), every[0])),
    )


def _title(manifest: Manifest) -> str:
    title = "Critical values for largest-root statistics and tests of interaction"
    return f"{title} (custom build)" if is_custom(manifest) else title


def _definition(name: str) -> str:
    words = get_family(name).description
    text = re.sub(r"\[(\w)\]", r"\1", words.statistic.removesuffix(ROOTS_DEFINED))
    text = re.sub(r"(?<=\w)\[(.+?)\]", r"(\1)", text)
    source = f" Source: {words.source}." if words.source else ""
    return f"| `{name}` | {words.title} | {text}{source} |"


def _meaning(column: str) -> str:
    if is_level(column):
        return f"Number of levels of factor {column[1:]}; missing if the design has fewer factors."
    if column in DIMENSIONS:
        return DIMENSIONS[column].meaning
    return _MEANINGS.get(column, "A dimension, as in the table's statistic.")


def _table_schema(table: StoredTable) -> dict[str, Any]:
    def kind(field: pa.Field) -> str:
        if pa.types.is_integer(field.type):
            return "integer"
        return "number" if pa.types.is_floating(field.type) else "string"

    fields = [
        {"name": field.name, "type": kind(field), "description": _meaning(field.name)}
        for field in table.schema
    ]
    key = [*table.columns, "alpha"] if table.tail else [*table.columns]
    # A primary key may have no missing part, and a design with fewer factors has one.
    if not table.arrays()[0].all():
        return {"fields": fields, "uniqueKeys": [key]}
    return {"fields": fields, "primaryKey": key}


def _table_row(table: StoredTable, entry: Mapping[str, Any]) -> str:
    spans = []
    for name, sizes in zip(table.columns, table.arrays()[0].T, strict=True):
        given = sizes[sizes > 0] if is_level(name) else sizes
        values = np.unique(given).tolist()
        if len(values) == 1 or (len(values) <= _MOST_LISTED and not has_no_gap(values)):
            spans.append(f"{name} = {listed(list(map(str, values)), _MOST_LISTED)}")
        else:
            spans.append(f"{name} {values[0]} to {values[-1]}")
    cells = [f"`{table.name}`", f"`{entry['statistic']}`", table.tail or "none", "; ".join(spans)]
    return f"| {' | '.join(cells)} | {entry['cells']:,} |"


def _examples(table: StoredTable) -> dict[str, str]:
    """The parts of the README's snippets, which all look up one row that this release has."""
    cells = table.arrays()[0]
    middle = cells[len(cells) // 2 :][:1]
    sizes = dict(zip(table.columns, middle[0].tolist(), strict=True))
    absent = [name for name, size in sizes.items() if is_level(name) and not size]
    equal = {name: size for name, size in sizes.items() if name not in absent}
    (cell,) = table.padded(middle)
    keywords = get_family(table.name).dimensions(cell)
    if table.tail:
        rows = table.rows(cell)
        assert rows is not None
        equal["alpha"] = keywords["alpha"] = min(rows.alpha.tolist(), key=lambda a: abs(a - 0.05))

    def condition(equals: str, missing: str, both: str) -> str:
        tests = [f"{name} {equals} {value}" for name, value in equal.items()]
        return both.join(tests + [missing.format(name) for name in absent])

    return {
        "example": table.name,
        "pandas": condition("==", "{}.isna()", " and "),
        "sql": condition("=", "{} IS NULL", " AND "),
        "r": condition("==", "is.na({})", " & "),
        "keywords": ", ".join(f"{name}={value!r}" for name, value in keywords.items()),
    }
