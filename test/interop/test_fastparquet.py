"""pandas' other engine has decoders of its own, which misread wide deltas without an error."""

import random
import subprocess
from datetime import UTC, datetime, timedelta

import pandas
import pyarrow.parquet
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::pandas.errors.Pandas4Warning")

# Around the ends of a miniblock and of a block.
LENGTHS = [1, 2, 3, 32, 33, 34, 128, 129, 130, 257]


def read(folder):
    frame = pandas.read_parquet(folder, engine="fastparquet").sort_values("id")
    # It drops the zone of any file that pandas did not write.
    for name in frame.select_dtypes("datetime"):
        frame[name] = frame[name].dt.tz_localize(UTC)
    frame = frame.astype(object)
    return frame.where(frame.notna(), None).to_dict("records")


def only(rows, expected):
    return [{name: row[name] for name in expected[0]} for row in rows]


def encodings_of(folder, name):
    footers = map(pyarrow.parquet.read_metadata, folder.rglob("*.parquet"))
    chunks = [chunk for footer in footers for group in footer.to_dict()["row_groups"] for chunk in group["columns"]]
    return {chunk["encodings"][-1] for chunk in chunks if chunk["path_in_schema"] == name}


def sparse_rows():
    """A year, and so a row group, for each width of step: small ones of any width, and large ones that are even."""
    chance = random.Random(1)
    last_id = 2**40
    for year, (width, least) in enumerate([(width, least) for width in range(48) for least in [1, 2**45]], 1970):
        for _ in range(chance.choice(LENGTHS)):
            last_id += least + chance.getrandbits(width)
            created = datetime(year, 1, 1, tzinfo=UTC) + timedelta(milliseconds=chance.getrandbits(min(width, 34)))
            closed = chance.choice([None, created, created + timedelta(milliseconds=chance.getrandbits(width // 2))])
            yield {"id": last_id, "created_at": created, "closed_at": closed}


def write_xml(path, rows):
    def attributes(row):
        texts = {name: value.isoformat() if isinstance(value, datetime) else value for name, value in row.items()}
        return " ".join(f'{name}="{text}"' for name, text in texts.items() if text is not None)

    path.write_text(f"<osm>{''.join(f'<changeset {attributes(row)}/>' for row in rows)}</osm>")
    return path


def test_sparse_changesets(cli, tmp_path):
    rows = list(sparse_rows())
    cli("convert", write_xml(tmp_path / "in.osm", rows), tmp_path / "out")
    assert only(read(tmp_path / "out"), rows) == rows
    for name in rows[0]:
        assert encodings_of(tmp_path / "out", name) >= {"PLAIN", "DELTA_BINARY_PACKED"}


def test_sparse_records(cli, tmp_path):
    rows = list(sparse_rows())
    flags = ["--row-tag", "changeset", "--attribute-prefix", ""]
    cli("records", write_xml(tmp_path / "in.xml", rows), tmp_path / "out", *flags)
    assert only(read(tmp_path / "out"), rows) == rows


def test_sparse_elements(cli, project, tmp_path):
    rows = [{"id": n**5, "timestamp": datetime.fromtimestamp(n**4 % 2**30 + 1, UTC)} for n in range(1, 400)]
    nodes = [[row["id"], 0, 0] for row in rows]
    times = [int(row["timestamp"].timestamp()) for row in rows]
    script = f"""import {{ block, header }} from "./test/support/pbf-writer.js";
        process.stdout.write(Buffer.concat([header("DenseNodes"), block({{ nodes: {nodes}, times: {times} }})]));"""
    (tmp_path / "in.pbf").write_bytes(
        subprocess.check_output(["node", "--input-type=module", "-e", script], cwd=project)
    )
    cli("elements", tmp_path / "in.pbf", tmp_path / "out")
    assert only(read(tmp_path / "out"), rows) == rows


def test_every_column_after_an_update(datasets):
    """Lists of structs apart, which it reads in nobody's files."""
    expected = pyarrow.parquet.read_table(datasets / "updated").drop_columns("bbox").sort_by("id")
    rows = expected.to_pylist(maps_as_pydicts="strict")
    assert only(read(datasets / "updated"), rows) == rows


def test_unique_strings_in_a_list(cli, tmp_path):
    rows = [{"id": n, "name": f"n{n}", "word": [f"a{n}", f"b{n}"]} for n in range(50)]
    xml = "".join(f"<r><id>{n}</id><name>n{n}</name><word>a{n}</word><word>b{n}</word></r>" for n in range(50))
    (tmp_path / "in.xml").write_text(f"<all>{xml}</all>")
    cli("records", tmp_path / "in.xml", tmp_path / "out", "--row-tag", "r")
    assert read(tmp_path / "out") == rows


def test_strings_that_repeat_in_some_row_groups_only(cli, tmp_path):
    """Over 8 MiB, which is two slices; and in each, several partitions."""
    rows = [{"id": n, "early": f"e{min(n, 70_000)}", "late": f"l{max(n, 70_000)}"} for n in range(100_000)]
    lines = [f"{row['id']},{row['early']},{row['late']},{row['id'] // 30_000},{'x' * 80}\n" for row in rows]
    (tmp_path / "in.csv").write_text(f"id,early,late,part,padding\n{''.join(lines)}")
    cli("records", tmp_path / "in.csv", tmp_path / "out", "--partition-by", "part", "--threads", "2")
    assert only(read(tmp_path / "out"), rows) == rows
    assert [encodings_of(tmp_path / "out", name) for name in ["early", "late"]] == [{"PLAIN"}, {"RLE_DICTIONARY"}]
