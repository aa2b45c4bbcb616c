"""Our zstd frames, read by aircompressor, the decoder of Presto and older Trino. Its jar comes with pyspark."""

import base64
import random
import subprocess

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from fastparquet.cencoding import NumpyIO, ThriftObject


@pytest.fixture(scope="module")
def decompress(spark):
    decoder = spark._jvm.io.airlift.compress.zstd.ZstdDecompressor()
    buffers = spark._jvm.java.nio.ByteBuffer
    wrap, allocate = buffers.wrap, buffers.allocate

    def run(frame, size):
        page = allocate(size)
        decoder.decompress(wrap(frame), page)
        return bytes(page.array())

    return run


def pages_of(path):
    """Yields each page's frame, and its size when it is decompressed."""
    content, metadata = path.read_bytes(), pq.read_metadata(path)
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            start = chunk.dictionary_page_offset or chunk.data_page_offset
            pages = NumpyIO(content[start : start + chunk.total_compressed_size])
            while pages.tell() < chunk.total_compressed_size:
                header = ThriftObject.from_buffer(pages, "PageHeader")
                yield bytes(pages.read(header.compressed_page_size)), header.uncompressed_page_size


def expect_same_pages(decompress, folder):
    pages = {page for path in folder.rglob("*.parquet") for page in pages_of(path)}
    assert pages
    for frame, size in pages:
        assert decompress(frame, size) == pa.decompress(frame, size, "zstd", asbytes=True)


def test_generated_pages(project, decompress):
    lines = subprocess.check_output(["node", project / "test/interop/make-frames.js"]).splitlines()
    assert len(lines) > 1000
    for line in lines:
        page, frame = map(base64.b64decode, line.split(b" "))
        assert decompress(frame, len(page)) == page


@pytest.mark.parametrize("name", ["geometry", "elements"])
def test_datasets(datasets, decompress, name):
    expect_same_pages(decompress, datasets / name)


def test_pages_that_end_in_a_block_of_small_bytes(cli, decompress, tmp_path):
    # A dictionary of over 128 values gives each row one byte, and a block has 128 KiB.
    draw, rows = random.Random(1).randrange, 131_020
    limits = [3, 4, 5, 6, 7]

    def value(row, limit):
        return row if row < 200 else draw(200 if row < rows - 2000 else limit)

    lines = [",".join(str(value(row, limit)) for limit in limits) for row in range(rows)]
    (tmp_path / "in.csv").write_text("\n".join(["a,b,c,d,e", *lines]))
    cli("records", tmp_path / "in.csv", tmp_path / "out", "--quiet")
    expect_same_pages(decompress, tmp_path / "out")
