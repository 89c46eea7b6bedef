"""Figures under the settings that users keep in a matplotlibrc, and labels in other scripts."""

import io
import pickle
import re
import warnings

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from tablegen import additivity
from tablegen._cli import main
from tablegen._present import figures, fonts

SETTINGS = {
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (0, 0),
    "axes.prop_cycle": matplotlib.cycler(color=["k"], marker=["x"]),
    "axes.facecolor": "black",
    "text.color": "white",
    "text.usetex": True,
    "text.parse_math": False,
    "figure.autolayout": True,
    "font.family": ["No Such Face", "cmr10", "DejaVu Sans"],
    "font.size": 30,
    "savefig.facecolor": "black",
}
SAVING = {"savefig.transparent": True, "savefig.bbox": "tight", "savefig.dpi": 20}
NAMES = [r"$\frac{$", "$y^2$", "_ctl", "5% & #1"]
# Unicode will never assign these two, so no real font has them.
UNKNOWN = "\ufdd0\ufdd1"
ABOUT_FONTS = "Glyph|no installed font"


@pytest.fixture(autouse=True)
def _no_tex(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))


@pytest.fixture
def table(tmp_path):
    def write(names):
        values = np.random.default_rng(1).normal(10, 1, (5, len(names))).round(2)
        rows = [["variety", *names], *([f"V{i}", *map(str, row)] for i, row in enumerate(values))]
        (path := tmp_path / "yield.csv").write_text("\n".join(map(",".join, rows)), "utf-8")
        return path

    return write


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stderr


def words(figure):
    """The texts of a figure as they are drawn. Mathtext comes in pieces, and is left out."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture := io.StringIO(), format="svg")
    return re.findall(r"<text[^>]*>([^<]+)</text>", picture.getvalue().replace("&amp;", "&"))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # as outside pytest
@pytest.mark.parametrize("command", ["plot", "test"])
def test_a_command_draws_the_same_picture_under_any_settings(command, table, tmp_path, caplog):
    arguments = {
        "plot": ["plot", "mandel", "--levels", "3,3", "--statistic", 900, "--out"],
        "test": ["test", table(NAMES), "--draws", 2000, "--plot"],
    }[command]
    run(*arguments, tmp_path / "plain.png")
    with matplotlib.rc_context(SETTINGS | SAVING):
        assert run(*arguments, tmp_path / "set.png") == f"Wrote {tmp_path / 'set.png'}\n"
        assert matplotlib.rcParams["text.usetex"]
    assert (tmp_path / "set.png").read_bytes() == (tmp_path / "plain.png").read_bytes()
    assert "findfont" not in caplog.text


def test_a_figure_saved_later_keeps_labels_literal_and_a_logarithmic_axis_in_mathtext():
    with matplotlib.rc_context(SETTINGS):
        with figures.drawing() as figure:
            ax = figure.add_subplot(yscale="log", ylim=(1, 1e6), ylabel="$a$")
            ax.set_xticks(range(4), NAMES)
        assert words(pickle.loads(pickle.dumps(figure))) == [*NAMES, "$a$"]
        figure.savefig(io.BytesIO(), format="eps")
        figure.draw_without_rendering()
        assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_failed_save_leaves_the_earlier_picture(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("No space left on device")

    (path := tmp_path / "a.png").write_bytes(b"earlier")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        figures.save(Figure(), path)
    assert (path.read_bytes(), [*tmp_path.iterdir()]) == (b"earlier", [path])


def test_a_huge_statistic_is_plotted_up_to_a_limit(tmp_path):
    start = ["plot", "tukey", "--levels", "2,3", "--out", str(tmp_path / "a.svg"), "--statistic"]
    run(*start, "1e200")
    assert "statistic 1e+200" in (tmp_path / "a.svg").read_text("utf-8")
    assert "cannot show 1e+290" in CliRunner().invoke(main, [*start, "1e290"]).stderr


def test_an_installed_typeface_is_kept():
    with matplotlib.rc_context({"font.family": "DejaVu Serif"}), figures.drawing() as figure:
        title = figure.suptitle("yield")
    assert title.get_fontfamily() == ["DejaVu Serif"]


@pytest.mark.filterwarnings("ignore:cmr10")
@pytest.mark.parametrize("parse_math", [False, True])
def test_the_public_plots_need_no_tex_on_the_users_axes(table, parse_math):
    layout = additivity.read_layout(table(NAMES))
    with matplotlib.rc_context(SETTINGS | {"text.parse_math": parse_math, "font.size": 10}):
        left, right = (figure := Figure((12, 6))).subplots(1, 2)
        additivity.biplot(layout, ax=left)
        additivity.half_normal_plot(layout, ax=right)
        drawn = words(figure)
    assert set(NAMES) <= set(drawn)
    assert not any("mathdefault" in word for word in drawn)
    assert min(sum(to_rgb(text.get_color())) for text in left.texts) > 1.5  # light on black


def test_characters_that_no_font_has_get_one_note(table, tmp_path):
    path = table([f"{UNKNOWN}{number}" for number in range(4)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.filterwarnings("always", ABOUT_FONTS)
        note, _ = run("test", path, "--draws", 2000, "--plot", tmp_path / "a.png").splitlines()
    assert re.match("Note: no installed font has 2 of .* Install the Noto font", note)
    with pytest.warns(UserWarning, match="no installed font") as caught:
        additivity.biplot(additivity.read_layout(path), ax=Figure().add_subplot())
    assert sum(bool(re.match(ABOUT_FONTS, str(each.message))) for each in caught) == 1


def test_several_figures_share_the_note():
    told = set()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", ABOUT_FONTS)
        for _ in range(2):
            with figures.drawing(told=told) as figure:
                figure.suptitle(UNKNOWN)
            figure.savefig(io.BytesIO(), bbox_inches="tight")
    assert sum(bool(re.match(ABOUT_FONTS, str(each.message))) for each in caught) == 1


@pytest.fixture
def new_font(tmp_path, monkeypatch):
    """A font with the unknown characters, installed after matplotlib made its list."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 700))
    pen.lineTo((800, 0))
    pen.closePath()
    font, glyphs = FontBuilder(1000), dict.fromkeys([".notdef", "peak"], pen.glyph())
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict.fromkeys(map(ord, UNKNOWN), "peak"))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (800, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Peaks", "styleName": "Regular", "psName": "Peaks"})
    font.setupOS2()
    font.setupPost()
    font.save(path := str(tmp_path / "peaks.ttf"))
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [path])
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    fonts._installed.cache_clear()
    fonts._search.cache_clear()
    yield
    fonts._installed.cache_clear()
    fonts._search.cache_clear()


@pytest.mark.usefixtures("new_font")
@pytest.mark.filterwarnings(f"error:{ABOUT_FONTS}")
def test_a_font_that_has_the_characters_is_found(table, tmp_path):
    path = table([f"{UNKNOWN}{number}" for number in range(4)])
    assert "Note" not in run("test", path, "--draws", 2000, "--plot", tmp_path / "a.svg")
    assert "Peaks-" in (tmp_path / "a.svg").read_text("utf-8")
    ax = additivity.biplot(additivity.read_layout(path), ax=Figure().add_subplot())
    ax.figure.savefig(picture := io.StringIO(), format="svg")
    assert "Peaks-" in picture.getvalue()
