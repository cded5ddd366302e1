import gzip
import json

import pytest

from owlrx.errors import TooLargeError
from tests.tables.support import CSV, ROWS, refused, workbook, zipped
from tests.tables.test_formats import FILES


@pytest.mark.parametrize("name", ["csv", "xlsx", "parquet", "json", "xpt", "dta"])
def test_shape(read, name):
    content, exact = FILES[name](), {"rows": 6, "columns": 5, "cells": 30}
    assert len(read(content, {f"max_{unit}": most for unit, most in exact.items()})) == 6
    for unit, most in exact.items():
        with refused(f"too_many_{unit}", f"max_{unit}"):
            read(content, {f"max_{unit}": most - 1})


def test_empty_rows_hide_no_patient_past_the_limit(read):
    with refused("too_many_rows"):
        read("a,b\n1,2\n,\n,\n3,4\n5,6\n", {"max_rows": 2})


@pytest.mark.parametrize(
    "pack",
    [
        bytes,
        gzip.compress,
        lambda data: zipped({"a": data}),
        lambda data: gzip.compress(gzip.compress(data)),
        lambda _: workbook(data=ROWS * 100),
    ],
)
def test_bytes_count_after_decompression(read, pack):
    with pytest.raises(TooLargeError, match="max_bytes"):
        read(pack(CSV.encode() * 200), {"max_bytes": 20_000})


def test_a_bomb_is_refused_long_before_the_byte_limit(read):
    with pytest.raises(TooLargeError, match="max_expansion"):
        read(gzip.compress(b"0" * 2**20) * 2000)


@pytest.mark.parametrize("quote", ["", '"'])
def test_cell_length(read, quote):
    with refused("cell_too_long", "row 2", "'b'"):
        read(f"a,b\n1,x\n2,{quote}{'é' * 11}{quote}\n", {"max_cell_length": 10})
    assert len(read(f"a,b\n1,{'é' * 10}\n", {"max_cell_length": 10})) == 1
    with refused("cell_too_long"):
        read(f"a,b\n1,{quote}{'x' * 200_000}{quote}\n")


def test_levels(read):
    table = read("site,age\n" + "a,1\nb,2\nc,3\n" * 5, {"max_levels": 2})
    with refused("too_many_levels", "'site'", "limit of 2"):
        table.covariate("site", False)


@pytest.mark.parametrize("depth", [40, 100_000])
def test_json_depth(read, depth):
    for opening, closing in (("[", "]"), ('{"a":', "}")):
        with refused("json_too_deep"):
            read(f'[{{"a": {opening * depth}1{closing * depth}}}]')


def test_sparse_json_cannot_make_a_vast_table(read):
    with refused("too_many_cells"):
        read(json.dumps([{f"k{n}": 1} for n in range(2000)]), {"max_cells": 10_000})
