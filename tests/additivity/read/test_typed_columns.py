"""What only a Parquet file or a DataFrame can hold."""

import io
import subprocess
import sys
import tracemalloc
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tablegen.additivity._read import frames, read_layout

VALUES = [[1.25, 7.0], [4.0, 9.5], [8.0, 1.0]]
LONG = {"gen": list("AABBCC"), "env": list("xyxyxy"), "y": np.ravel(VALUES)}


def write(columns, **options):
    pq.write_table(pa.table(columns), buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def test_a_flipped_bit_is_found_by_the_checksum(read):
    content = write(LONG, compression="none", write_page_checksum=True)
    assert read(content).values.tolist() == VALUES
    with pytest.raises(ValueError, match=r"damaged.*checksum"):
        read(content.replace(np.float64(1.25).tobytes(), np.float64(2.5).tobytes()))


UNUSED = {
    "list": pa.array([[k, 1.5] for k in range(6)]),
    "struct": pa.array([{"a": k, "b": [k]} for k in range(6)]),
    "map": pa.array([[("k", k)] for k in range(6)], pa.map_(pa.string(), pa.int8())),
    "tensor": pa.FixedShapeTensorArray.from_numpy_ndarray(np.ones((6, 2, 2))),
    "bytes": pa.array([bytes([255, k]) for k in range(6)]),
    "uuid": pa.array([uuid.UUID(int=255 << k).bytes for k in range(6)], pa.binary(16)),
    "null": pa.nulls(6),
    "time": pa.array(range(6), pa.time64("us")),
    "duration": pa.array(range(6), pa.duration("s")),
    "constant": pa.array([Decimal("1.5")] * 6),
}
if hasattr(pa, "uuid"):
    UNUSED["uuid"] = UNUSED["uuid"].cast(pa.uuid())


@pytest.mark.parametrize("kind", UNUSED)
def test_an_unused_column_of_any_type_is_left_out(read, kind):
    columns = {"other": UNUSED[kind], **LONG}
    for layout in read(write(columns)), read_layout(pa.table(columns)):
        assert (layout.factors, layout.values.tolist()) == (("gen", "env"), VALUES)
    assert read(write(columns), response=4).response == "y"


@pytest.mark.parametrize("kind", ["list", "bytes"])
@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_matrix_loses_such_a_column_with_a_note(read, kind, place):
    table = pa.table({"gen": list("ABC"), "a": [1.25, 4, 8], "b": [7, 9.5, 1]})
    layout = read(write(table.add_column(place, "other", UNUSED[kind][:3])))
    assert layout.values.tolist() == VALUES
    assert "column 'other': it holds no numbers or labels" in layout.notes[0]


@pytest.mark.skipif(not hasattr(pa, "uuid"), reason="this version of Arrow has no such type")
def test_uuids_that_recur_are_labels(read):
    keys = [uuid.UUID(int=255 << k // 2) for k in range(6)]
    layout = read(write({**LONG, "gen": pa.array([key.bytes for key in keys], pa.uuid())}))
    assert (layout.factors[0], layout.values.shape) == ("gen", (3, 2))


FREQUENCIES = ["Y", "Q", "M", "W", "D", "h"]
INDEXES = [
    *(pd.period_range("1969-12-30", periods=3, freq=each) for each in FREQUENCIES),
    pd.to_timedelta([1, 7, 14], unit="D"),
    pd.to_timedelta(["-1h", "36h", "1s"]),
    pd.to_timedelta(["0.25s", "1.5s", "2.5s"]),
    pd.interval_range(0, 15, 3),
    pd.interval_range(0.5, 2, 3, closed="left"),
]


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_periods_durations_and_intervals_are_labels(read, index):
    frame = pd.DataFrame(VALUES, index.rename("when"), ["a", "b"])
    assert read_layout(frame).labels[0] == tuple(index.astype(str))
    layout = read(frame.to_parquet())
    assert (layout.factors[0], layout.values.tolist()) == ("when", VALUES)
    if getattr(index, "freqstr", "") in ("Y-DEC", "Q-DEC", "M", "D"):
        assert layout.labels[0] == tuple(index.astype(str))


def test_periods_are_read_where_pandas_has_not_registered_their_type(tmp_path):
    frame = pd.DataFrame(VALUES, pd.period_range("2019", periods=3, freq="Y"), ["a", "b"])
    frame.to_parquet(tmp_path / "data")
    code = (
        "import sys\n"
        "from tablegen.additivity._read import read_layout\n"
        "print(*read_layout(sys.argv[1]).labels[0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "data"], text=True)
    assert printed.split() == ["2019", "2020", "2021"]


@pytest.mark.parametrize("dtype", [">f8", ">f4", np.longdouble, pd.SparseDtype(float, 1.0)])
def test_any_storage_of_numbers_is_read(dtype):
    frame = pd.DataFrame(VALUES, pd.Index(np.array([5, 6, 7], ">i4"), name="gen"), ["a", "b"])
    layout = read_layout(frame.astype(dtype))
    assert (layout.values.tolist(), layout.labels[0]) == (VALUES, ("5", "6", "7"))


def test_repeated_text_is_held_once(read, monkeypatch):
    monkeypatch.setattr("tablegen.additivity._read.limits.MAX_BYTES", 2**20)  # the buffer's size
    columns = {name: np.tile(values, 2000) for name, values in LONG.items()}
    content = write({**columns, "note": pa.array(["x" * 10_000]).take([0] * 12_000)})
    tracemalloc.start()
    layout, peak = read(content), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert layout.values.tolist() == VALUES
    assert peak < 30 * 2**20  # of 120 MB


def test_damage_anywhere_gives_a_message():
    content = pd.DataFrame(LONG).set_index("gen").to_parquet(compression=None)
    rng, refusals = np.random.default_rng(0), []
    for at in rng.integers(4, len(content) - 4, 200):
        try:
            frames.read_parquet(content[:at] + rng.bytes(1) + content[at + 1 :], None, [])
        except ValueError as error:
            refusals.append(str(error))
    assert refusals
    assert all(refusal.startswith(("The Parquet file", "The table")) for refusal in refusals)
