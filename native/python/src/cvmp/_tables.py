"""The library's tab-separated tables, as rows, as DataFrames and as HTML."""
from __future__ import annotations

import csv
import html
import io
from collections.abc import Iterable
from typing import Any

Row = dict[str, Any]

_TEXTS = ("contrast", "kind", "confirmed_kind", "sign", "part", "region", "subject", "outlier", "likely_artefact",
          "trial_type")
_WHOLE = ("cluster", "peak", "size", "peak_i", "peak_j", "peak_k", "run", "index", "voxels", "confirmed_voxels")


def _value(column: str, cell: str) -> Any:
    if cell == "n/a" and column != "contrast":
        return None
    return cell if column in _TEXTS else int(cell) if column in _WHOLE else float(cell)


def read_rows(table: str) -> list[Row]:
    """The rows of a table of results, with numbers as numbers and n/a as None."""
    lines = csv.DictReader(io.StringIO(table), delimiter="\t")
    return [{column: _value(column, cell) for column, cell in line.items()} for line in lines]


def read_frame(table: str, texts: Iterable[str] = _TEXTS) -> Any:
    import pandas

    return pandas.read_csv(io.StringIO(table), sep="\t", na_values=["n/a"], keep_default_na=False,
                           dtype=dict.fromkeys(texts, str))


def as_html(rows: list[Row], most: int = 30) -> str:
    """The columns that a reader looks at first."""
    def line(tag: str, cells: Iterable[object]) -> str:
        texts = ("" if cell is None else html.escape(str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    if not rows:
        return ""
    columns = [name for name in rows[0] if name not in ("volume_mm3", "peak_i", "peak_j", "peak_k")]
    body = "".join(line("td", (row[name] for name in columns)) for row in rows[:most])
    more = f"<p>And {len(rows) - most} more rows.</p>" if len(rows) > most else ""
    return f"<table><thead>{line('th', columns)}</thead><tbody>{body}</tbody></table>{more}"


def summary_html(verdict: dict[str, Any], picture: str, rows: list[Row]) -> str:
    """A result for a notebook: its verdict, overview.png in base 64, and its regions."""
    lines = "".join(f"<li>{html.escape(line)}</li>" for line in verdict["findings"] + verdict["cautions"])
    figure = picture and f'<img alt="The maps" style="max-width:100%" src="data:image/png;base64,{picture}">'
    return f"<div><b>{html.escape(verdict['headline'])}</b><ul>{lines}</ul>{figure}{as_html(rows)}</div>"
