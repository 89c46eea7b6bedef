"""Text with a long preamble, or with line breaks within quotes."""

import numpy as np
import pandas as pd
import pytest

VALUES = np.random.default_rng(5).normal(60, 5, (4, 3)).round(1)
LONG = pd.DataFrame(
    [(f"g{g}", f"s{s}", value) for (g, s), value in np.ndenumerate(VALUES)],
    columns=["gen", "site", "y"],
)
FRAMES = {
    "long": LONG,
    "numbered": LONG.assign(gen=LONG.gen.str[1], site=LONG.site.str[1])[["y", "gen", "site"]],
    "matrix": LONG.pivot(index="gen", columns="site", values="y").reset_index(),
    "years": pd.DataFrame(
        VALUES, pd.Index(list("abcd"), name="gen"), [2020, 2021, 2022]
    ).reset_index(),
}
NOTES = "TRIAL, LINE 2\nROWS = 12\n  GAUGE 7\n  .\n  LOTS 1 2 3 MIXED ON DAYS 1 1 2 AT NOON\n"
PREAMBLES = {
    "notes": NOTES,
    "very long": NOTES * 60,
    "settings": "".join(f"Setting {at},{at * 7}\n" for at in range(40)) + "\n",
    "colons": "".join(f"Gain of channel {at}: {at * 7}\n" for at in range(40)),
    "equations": "".join(f"NUMBER OF {what} = 4\n" for what in ("ROWS", "LOTS", "DAYS", "REPS")),
}


def read_or_skip(read, text, lines):
    try:
        return read(text)
    except ValueError as refusal:
        message = str(refusal)
    assert "--skip" in message
    return read(text, skip=f"1:{lines}")


@pytest.mark.parametrize("separator", [" ", ",", ";"])
@pytest.mark.parametrize("form", FRAMES)
@pytest.mark.parametrize("preamble", PREAMBLES)
def test_a_preamble_is_skipped_or_the_message_names_the_option(read, preamble, form, separator):
    text = PREAMBLES[preamble] + FRAMES[form].to_csv(sep=separator, index=False)
    layout = read_or_skip(read, text, PREAMBLES[preamble].count("\n"))
    assert layout.values.tolist() == VALUES.tolist()
    assert layout.factors[0] == "gen"


@pytest.mark.parametrize("header", ["", "Data: y gen site\n"])
def test_a_preamble_over_data_with_no_header(read, header):
    text = NOTES + header + FRAMES["numbered"].to_csv(sep=" ", index=False, header=False)
    assert read_or_skip(read, text, 5 + bool(header)).values.tolist() == VALUES.tolist()


def test_rows_of_data_are_never_taken_for_a_preamble(read):
    text = "g,a,b\nA,1.5,7\nB,nd,lost\nC,8,1\nD,2,6\nE,3,9\n"
    with pytest.raises(ValueError, match="'nd'"):
        read(text, nan_policy="omit")


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("rows", [slice(4, 5), slice(None)])
def test_a_quoted_line_break(read, separator, end, rows):
    remarks = np.full(len(LONG), "ok", dtype=object)
    remarks[rows] = 'wet, lodged; "resown"|cut\tlate\n\nsee page 4\nof book 2'.replace(
        ",", separator * 3
    )
    frame = LONG.assign(note=remarks).rename(columns={"y": "yield\n(t/ha, dry, 2024)"})
    text = frame.to_csv(sep=separator, index=False, lineterminator=end)
    layout = read(text)
    assert (layout.values.tolist(), layout.response) == (VALUES.tolist(), "yield (t/ha, dry, 2024)")
    line = text[: text.index(str(VALUES[3, 2]))].count("\n") + 1
    with pytest.raises(ValueError, match=f"line {line}\\b"):
        read(text.replace(str(VALUES[3, 2]), "lost"))


@pytest.mark.parametrize("closing", ["g2,s0", 'g2",s0', '"g2,s0'])
def test_stray_quotes_do_not_swallow_rows(read, closing):
    text = LONG.to_csv(index=False).replace("g1,s1", '"g1,s1').replace("g2,s0", closing)
    with pytest.raises(ValueError, match="Line 6 has a quotation mark"):
        read(text, nan_policy="omit")


@pytest.mark.parametrize("stray", ["x,,", ",x,", ",,7", "7,,"])
@pytest.mark.parametrize("form", ["long", "matrix"])
def test_a_stray_cell_below_the_table_is_skipped_and_named(read, form, stray):
    layout = read(f"{FRAMES[form].to_csv(index=False)}\n\n{stray}\n")
    assert layout.values.tolist() == VALUES.tolist()
    assert layout.notes[0].endswith(f"('{stray.strip(',')}') below the table.")
