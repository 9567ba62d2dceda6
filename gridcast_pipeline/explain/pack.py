"""All that answers a regulator's question on one site, as a folder or a zip file."""

import csv
import hashlib
import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from gridcast_pipeline.core.errors import GridcastError
from gridcast_pipeline.core.files import file_sha256, write_whole
from gridcast_pipeline.core.folders import FILING, replacing
from gridcast_pipeline.core.html import render_html
from gridcast_pipeline.explain import decided, diff
from gridcast_pipeline.explain.document import Document
from gridcast_pipeline.explain.explain import explain
from gridcast_pipeline.explain.forecast_parts import outcome_column
from gridcast_pipeline.explain.forms import Form, render
from gridcast_pipeline.explain.selection import FORECASTS, headline_rows, rows_wanted
from gridcast_pipeline.explain.site_evidence import files_of
from gridcast_pipeline.explain.source_rows import SITE_COLUMNS
from gridcast_pipeline.explain.subject import measure_words
from gridcast_pipeline.results.filing import CHECKSUMS, checksum_lines
from gridcast_pipeline.results.manifest import MANIFEST
from gridcast_pipeline.results.reading import Results, Row

INDEX = "index.html"
FILED_ROW = "filed_row"
# A group has few rows of its own in these, and what was done at its sites is a part of its answer.
OF_MEMBERS = ("corrections", "findings")


def pack_files(results: Results, wanted: Mapping[str, str], since: Results | None = None) -> dict[str, bytes]:
    """By name. `wanted` has the site, and may narrow the numbers that get a page."""
    rows = headline_rows(results, rows_wanted(results, FORECASTS.values(), wanted))
    site = rows[0]["site"]
    pages: dict[str, Document] = {}
    for row in rows:
        name = re.sub(r"\W+", "-", f"{measure_words(row)} {row['year']} POE{row['poe']}")
        pages[f"{name}.html"] = explain(results, row, outcome_column(row))
    if since is not None:
        pages["what-changed.html"] = diff.about_one_site(diff.compare(since, results, wanted={**wanted, "site": site}))
    files = {name: render(page, Form.HTML).encode() for name, page in pages.items()}
    tables = dict(_tables(results, site))
    files |= {f"tables/{table}.csv": content for table, (_, content) in tables.items()}
    if results.filing:
        files[FILING] = (results.folder.parent / FILING).read_bytes()
    files[INDEX] = render_html(
        "explain/templates/pack.html",
        results=results,
        site=site,
        pages=pages,
        tables={table: count for table, (count, _) in tables.items()},
        inputs=files_of(results, site),
        decisions=decided.decisions_at(results, site),
        manifest_sha256=file_sha256(results.folder / MANIFEST),
    ).encode()
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in sorted(files.items())}
    return files | {CHECKSUMS: checksum_lines(hashes)}


def write_pack(files: Mapping[str, bytes], to: Path) -> None:
    if to.exists():
        raise GridcastError(f"{to} exists already, and may have been sent. Choose another name with --to.")
    if to.suffix.lower() == ".zip":
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        write_whole(to, buffer.getbuffer())
        return
    with replacing(to) as folder:
        for name, content in files.items():
            write_whole(folder / name, content)


def _tables(results: Results, site: str) -> Iterator[tuple[str, tuple[int, bytes]]]:
    """The site's rows of each table, cell for cell as filed, after their row numbers there."""
    for table in results.lineage.tables:
        numbers = {row.number for row in _rows_of(results, table, site)}
        if numbers or table in ("corrections", decided.TABLE):
            text = results.read(f"{table}.csv").decode("utf-8-sig")
            header, *lines = csv.reader(io.StringIO(text, newline=""))
            written = io.StringIO()
            kept = ([number, *lines[number - 2]] for number in sorted(numbers))
            csv.writer(written, lineterminator="\n").writerows([[FILED_ROW, *header], *kept])
            yield table, (len(numbers), written.getvalue().encode("utf-8-sig"))


def _rows_of(results: Results, table: str, site: str) -> list[Row]:
    if table == decided.TABLE:
        return decided.decisions_at(results, site)
    sites = [site, *(results.members(site) if table in OF_MEMBERS else ())]
    sites += [""] * (table == "corrections")  # A slip in a row that all sites share.
    if table == "findings":
        return [row for row in results.rows(table) if set(row["sites"].split(" | ")) & set(sites)]
    if "site" in results.columns(table):
        return [row for own in sites for row in results.rows(table, own)]
    return [row for row in results.rows(table) if site in row.pick(*SITE_COLUMNS).values()]
