"""What a column's name or a level's label suggests, for where structure leaves a tie.

Patterns that are plain strings are matched by Arrow, against whole arrays of labels.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from enum import Enum, auto

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

# What pandas, R and readr call a column of row numbers.
INDEX_NAME = re.compile(r"|Unnamed: \d+(\.\d+)?|X|\.\.\.1|index|level_0|row\.?names?|#")

FACTOR_NAME = re.compile(
    r"(.*[\W_])?(id|no|nr|subject|patient|block|rep|replicate|row|col|column|plot|year|day|week|"
    r"time|dose|level|batch|lot|run|sample|site|loc|location|env|environment|group|treatment|trt|"
    r"variety|genotype|gen|temp|temperature|pressure|name)s?([\W_]\D*)?|.*\\.*",
    re.IGNORECASE,
)


class Hint(Enum):
    NONE = auto()
    BLOCK = auto()  # replicates or blocks
    UNIT = auto()  # the several things that were measured in one plot
    POSITION = auto()  # where a plot lay, or when a run was made
    ENVIRONMENT = auto()  # each level has blocks of its own
    GENOTYPE = auto()
    TREATMENT = auto()
    RESPONSE = auto()


class Unit(Enum):
    """What a column numbers, if it is no treatment."""

    BLOCK = auto()
    SUBJECT = auto()  # may receive every treatment, or only some
    PLOT = auto()  # receives one treatment, or one whole-plot treatment
    SAMPLE = auto()  # is one of several from a plot


_WORDS = {
    Hint.BLOCK: "rep repl replicate replication replica repeat repetition repeticion repeticao "
    "block blk bloc bloco bloque blok blocco iblock subblock wdh wiederholung",
    Hint.UNIT: "tree plant pot leaf subsample duplicate",
    Hint.POSITION: "plot row col column range bed order run obs id unit position parcela parzelle "
    "subplot mainplot wholeplot",
    Hint.ENVIRONMENT: "env envt environment environnement ambiente umwelt loc location locality "
    "local localidad lieu ort standort site station farm field village county state region zone "
    "country trial experiment expt year yr season jahr annee ano anno",
    Hint.GENOTYPE: "gen geno genotype genotipo variety variete variedad cultivar cv hybrid line "
    "clone entry accession family sorte",
    Hint.TREATMENT: "trt treat treatment dose rate level nitro nitrogen density spacing "
    "subject patient batch lot group day week month",
    Hint.RESPONSE: "y yield yld gy response value result score ertrag rendement rendimiento",
}
_HINTS = {word: hint for hint, words in _WORDS.items() for word in words.split()}
_UNIT_WORDS = {
    Unit.BLOCK: "blocke bloecke blocchi ripetizione herhaling powtorzenie tekerrur lohko блок "
    "повторность повторение 区组 重复 ブロック 反復",
    Unit.SUBJECT: "subject subj patient participant person volunteer individual respondent child "
    "student athlete judge taster panelist panellist assessor rater animal "
    " cow calf steer heifer sheep ewe lamb goat pig horse dog rat mouse "
    "rabbit monkey chick bird sujet sujeto sujeito soggetto proband versuchsperson vp teilnehmer "
    "tier paciente paziente participante individu individuo proefpersoon испытуемый пациент 被试",
    Unit.PLOT: "plot wholeplot mainplot subplot wp strip parcela parcelle parzelle grossparzelle "
    "hauptparzelle tree plant pot pen cage tank wafer делянка",
    Unit.SAMPLE: "sample subsample duplicate dup leaf core quadrat aliquot determination "
    "echantillon muestra submuestra amostra campione stichprobe",
}
_UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_TIME = re.compile(
    r"time|timepoint|hour|minute|day|week|month|year|season|age|date|visit|occasion|session|period|"
    r"phase|harvest|cut|zeit|tag|woche|jahr|jour|semaine|tiempo|tempo|dia|semana"
)
# Names of what is applied, which therefore marks no unit and describes none.
_APPLIED = re.compile(
    r"trt|treat|treatment|tratami?ento|traitement|behandlung|dose|rate|nitro|nitrogen|density|"
    r"spacing|irrigation|tillage|fertili[sz]er|fungicide|herbicide|diet|drug|water"
)
_FILLERS = frozenset(("no", "nr", "num", "number", "id", "code", "name"))
_TRAIT = re.compile(
    r"(?i)(.*[\W_])?(height|weight|length|width|moisture|protein|oil|lodging|trait|resp|var|"
    r"variable|outcome)s?([\W_\d].*)?"
)


# Too short or too loose to decide how a file is read, but enough to tell two factors apart.
_LOOSE = {
    Hint.ENVIRONMENT: re.compile(r"e|env\w*"),
    Hint.GENOTYPE: re.compile(r"g|geno\w*|var|varieties|entries"),
}
NUMBERED_ENVIRONMENT = re.compile(r"(?i)(e|env|loc|site)\W?\d+")
DEFAULT_STEMS = ("v", "x", "col", "column")  # of the names that programs make up: V1, V2
REMARKS = re.compile(r"(?i)(note|remark|comment)s?")
# Words that mark a title as prose.
LINKING_WORDS = frozenset(("of", "the", "in", "for", "from", "by", "and", "with", "on", "at"))

TOTAL_WORDS = (
    "totals?|subtotals?|sums?|means?|averages?|avg|overall|margins?|marginal|"
    "(row|col|column|grand)(total|sum|mean)s?|gesamt|gesamtergebnis|summe|mittel|mittelwert|"
    "durchschnitt|somme|totaux|moyenne|suma|soma|somma|summa|totale|totaal|promedio|m[eé]dia|"
    "gemiddelde|итого|всего|сумма|среднее|合计|合計|总计|平均|합계|평균|Σ"
)
TOTAL = rf"(?i)(.*[ _.:(-])?({TOTAL_WORDS})([ _.:()*-].*)?|\(?all\)?"

# Labels that are never a level's, those that are not beside totals, and those that may not be.
_AT_LEVEL = r"[ _(@]*(at |p ?[=<≤] ?)?(0?[.,]\d+|\d+ ?%).*"  # the 0.05 of "LSD0.05", "CD at 5%"
SUMMARY = (
    r"(?i)(l\.?s\.?d|hsd|s\.d|s\.e|s\.em|std|st\.?dev|std[. ]*(dev|err)\w*|variance|median|"
    r"standard[ _](deviation|error)|p[ ._-]?value|% of|percent of|rel(\.|ative)? yield)(\W.*)?|"
    r"(c\.?v|rank|ranking)([^\pL\d]*|\W*[(%].*)|"  # but "cv. Bintje" is a cultivar
    rf"(lsd|hsd|(?-i:C\.?D\.?)){_AT_LEVEL}|se[md]? ?\(?(±|\+/?-).*"
)
SUMMARY_BESIDE_TOTALS = r"(?i)(sd|se|sem|sed|var|min|max|minimum|maximum|range|n|count)(\W.*)?"
POSSIBLE_SUMMARY = (
    r"(?i)(sd|se|sem|sed|var|min|max|minimum|maximum|range|n|count|diff|difference|effect|"
    r"entry|code|id|no|nr|number|plot|year|reps?|replicates?|block)([ _.](no|nr|id))?\.?( ?\(.*)?"
)

# A worksheet's bookkeeping, matched against a name's letters alone, in lower case.
_RUN_ORDER = re.compile(
    r"(std|standard|yates|run|random|randomi[sz]ed|actual|test|trial|exp|expt|experiment)"
    r"(run)?(order|ord|no|nr|num|number|id|name)|std|run|runs|order|pattern|runno(in)?std(order|rp)"
)
_POINT_TYPE = re.compile(r"(cent(er|re)|ct|ctr)(pt|point)s?|(pt|point|space|build)type|iscube")

# The low, middle and high level of a two-level factor.
_LEVEL_WORDS = {
    -1: "- -- minus low lo l lower lowest min minimum no n not off false f absent without none "
    "untreated control standard current old before slow small short thin light cold cool dry weak "
    "soft narrow shallow early less bas baja bajo baixo basso niedrig tief laag non nein sin sans "
    "ohne aus alt",
    0: "mid middle medium med m centre center centro c cp mittel medio moyen",
    1: "+ ++ plus high hi h higher highest upper max maximum yes y on true t present with treated "
    "new after fast large big long tall thick heavy hot warm wet strong hard wide deep late more "
    "haut alta alto hoch hoog oui ja si con avec mit ein neu",
}
LEVEL_RANKS = {word: rank for rank, words in _LEVEL_WORDS.items() for word in words.split()}
RANKED_INITIALS = ({"l", "h"}, {"n", "y"}, {"f", "t"})  # other pairs of letters have no order


def matches(texts: NDArray[np.object_], pattern: str) -> NDArray[np.bool_]:
    """Which of a flat array of strings match the whole pattern."""
    found = pc.match_substring_regex(pa.array(texts, pa.large_string()), f"^(?:{pattern})$")
    return found.to_numpy(zero_copy_only=False)


def names_total(labels: Sequence[str] | NDArray[np.object_]) -> NDArray[np.bool_]:
    return matches(np.array(labels, dtype=object), TOTAL)


def _word_hint(word: str) -> Hint:
    unlisted = Hint.TREATMENT if _APPLIED.fullmatch(word) else Hint.NONE
    return _HINTS.get(word) or _HINTS.get(word.removesuffix("s"), unlisted)


def _last_word(name: str) -> str:
    """In lower case and without accents: "subject" for "SubjectID", and "id" for "ID"."""
    letters = unicodedata.normalize("NFKD", re.sub(r"[(\[].*", "", name))
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold())
    return ([word for word in words if word not in _FILLERS] or words or [""])[-1]


def unit(name: str) -> Unit | None:
    word = _last_word(name)
    if word == "id":
        return Unit.SUBJECT
    return _UNITS.get(word.removesuffix("id")) or _UNITS.get(word.removesuffix("s"))


def names_time(name: str) -> bool:
    return bool(_TIME.fullmatch(_last_word(name).removesuffix("s")) or _last_word(name) == "temps")


def names_treatment(name: str) -> bool:
    return bool(_APPLIED.fullmatch(_last_word(name).removesuffix("s")))


def hint(name: str) -> Hint:
    """The last word decides: "env_rep" is a block, as is "Rep no.", and "plot size" nothing."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", re.sub(r"[(\[].*", "", plain))
    words = [word.lower() for word in words]
    hints = [_word_hint(word) for word in words]
    if Hint.RESPONSE in hints:
        return Hint.RESPONSE
    telling = [found for word, found in zip(words, hints, strict=True) if word not in _FILLERS]
    return (telling or hints or [Hint.NONE])[-1]


def environment_axis(factors: Sequence[str]) -> int | None:
    """Which of two factors holds the environments. None if the names are silent or disagree."""

    def suggests(name: str, role: Hint) -> bool:
        if (whole := hint(name)) in _LOOSE:
            return whole is role
        words = re.findall(r"[a-z]+", name.lower())
        return any(_word_hint(word) is role or _LOOSE[role].fullmatch(word) for word in words)

    rows, columns = factors
    in_rows = suggests(rows, Hint.ENVIRONMENT) or suggests(columns, Hint.GENOTYPE)
    in_columns = suggests(columns, Hint.ENVIRONMENT) or suggests(rows, Hint.GENOTYPE)
    return None if in_rows == in_columns else int(in_columns)


def names_index(name: str) -> bool:
    """Whether the name alone marks row numbers. R's "X" is as often a variable's name."""
    return bool(INDEX_NAME.fullmatch(name)) and name != "X"


def names_label(name: str) -> bool:
    """Whether it names a factor or a unit, as "week" does and the heading "week 2" does not."""
    is_known = hint(name) not in (Hint.NONE, Hint.RESPONSE) or unit(name) or names_time(name)
    return bool(is_known or FACTOR_NAME.fullmatch(name)) and not re.search(r"\d", name)


def names_repeat(name: str) -> bool:
    """Whether, beside subjects, it numbers the repeats of one measurement."""
    return bool(re.fullmatch(r"trials?|re?p[el].*|reps?|wdh|wiederholung", _last_word(name)))


def names_occasion(name: str) -> bool:
    """Whether it names a time that often serves as a block."""
    return _last_word(name) in ("day", "tag", "jour", "dia")


def names_run_order(name: str) -> bool:
    return bool(_RUN_ORDER.fullmatch(re.sub("[^a-z]", "", name.casefold())))


def names_point_type(name: str) -> bool:
    return bool(_POINT_TYPE.fullmatch(re.sub("[^a-z]", "", name.casefold())))


def is_prose(words: Sequence[str]) -> bool:
    """Whether these are the words of a sentence or a setting, and not the fields of a row."""
    inner = {word.casefold() for word in words[1:-1] if len(word) > 2 or not word.isupper()}
    is_worded = 2 * sum(any(map(str.isalpha, word)) for word in words) > len(words)
    return "=" in inner or (is_worded and not LINKING_WORDS.isdisjoint(inner))


def sort_key(label: str) -> list[str | float]:
    """Words in alphabetical order, with "G2" before "G10"."""
    parts = re.split(r"(^-[0-9]+(?:\.[0-9]+)?|[0-9]+(?:\.[0-9]+)?)", label.casefold())
    return [float(part) if at % 2 else part for at, part in enumerate(parts)]


def names_trait(name: str) -> bool:
    return hint(name) is Hint.RESPONSE or bool(_TRAIT.fullmatch(name))


def are_alike(labels: Iterable[str]) -> bool:
    """Whether labels have one form: V1, V2, V3, or a, b, c, or 10, 20, 40."""
    return len({re.sub(r"[\d.,]*\d|(?<![^\W_])[^\W\d_]$", "#", label) for label in labels}) == 1


def are_blocks(labels: Iterable[str], or_initial: bool = False) -> bool:
    """Whether labels such as "Rep 1" or "Block II" number replicates; or R1, if asked."""
    stems = {re.sub(r"[\W_]*(\d+|\b[IVX]+|\b[A-Z])$", "", label) for label in labels}
    return all(hint(stem) is Hint.BLOCK or (or_initial and stem in ("R", "r")) for stem in stems)
