"""What other readers see of a commit that falls between their planning and their reading."""

import gzip

import pyarrow
import pyarrow.dataset
import pytest

ROWS, LATER_ROWS = 300, 3000


def records(ids, comments):
    return "".join(
        f'<changeset id="{id}" created_at="2020-01-02T03:04:05Z" comments_count="{comments}" uid="{id**5 % 10**15}"/>'
        for id in ids
    )


@pytest.fixture
def commit(cli, tmp_path):
    """Returns what commits a comment on every seventh row of tmp_path/out, and many new rows."""
    (tmp_path / "in.osm").write_text(f"<osm>{records(range(ROWS), 0)}</osm>")
    cli("convert", tmp_path / "in.osm", tmp_path / "out", "--ids-per-file", "5000")
    file = tmp_path / "feed/000/000/001.osm.gz"
    file.parent.mkdir(parents=True)
    file.write_bytes(gzip.compress(f"<osm>{records([*range(0, ROWS, 7), *range(ROWS, LATER_ROWS)], 1)}</osm>".encode()))
    (tmp_path / "feed/state.yaml").write_text("last_run: 2020-01-03 00:00:00 Z\nsequence: 0\n")
    return lambda: cli("update", tmp_path / "out", "--feed", tmp_path / "feed", "--from-sequence", "1")


def test_pyarrow_reads_the_new_files_unless_it_holds_their_old_footers(commit, tmp_path):
    listed, opened = (pyarrow.dataset.dataset(tmp_path / "out") for _ in range(2))
    for fragment in opened.get_fragments():
        fragment.ensure_complete_metadata()
    commit()
    assert sorted(listed.to_table()["id"].to_pylist()) == list(range(LATER_ROWS))
    with pytest.raises((OSError, pyarrow.ArrowException)):
        opened.to_table()


def test_spark_misses_rows_of_a_file_that_has_grown(spark, commit, tmp_path):
    frame = spark.read.parquet(str(tmp_path / "out"))
    commit()
    # Its tasks cover the bytes that the file had, and take a row group only if its middle lies within them.
    assert frame.collect() == []
    assert sorted(row.id for row in spark.read.parquet(str(tmp_path / "out")).collect()) == list(range(LATER_ROWS))
