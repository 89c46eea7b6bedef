"""Each family in plain words, for the README and the lookup page, in the order of its menu."""

from collections.abc import Mapping
from dataclasses import dataclass, field

# Boik and Marasinghe (1989), section 4.
FIRST_EXAMPLE = (
    "u",
    {"levels": (3, 3, 4)},
    "0.9237",
    "This example is the tobacco experiment of Boik and Marasinghe (1989). "
    "Choose your own test and design.",
)


@dataclass(frozen=True)
class Words:
    group: str
    title: str
    purpose: str  # when to use it
    statistic: str  # how to compute it; [i] is a subscript
    source: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)  # of n and the indices


_TWO_WAY = "Interaction in a two-way table"
_MULTIWAY = "Interaction of three or more factors"
_EFFECTS = "Contrasts and two-level factorials"
_ROOTS = "More on the roots (AMMI terms)"

ROOTS_DEFINED = (
    " The roots l[1] ≥ … ≥ l[p] are the squared singular values of the residuals from the "
    "additive fit, where p + 1 is the number of rows or of columns, whichever is less."
)
_PSE = (
    " With M the median absolute effect, the pseudo standard error is 1.5 times the median of the "
    "absolute effects below 3.75 M."
)
_KRISHNAIAH = "Krishnaiah and Yochmowitz (1980)"
_BOIK_MARASINGHE = "Boik and Marasinghe (1989)"
_TERMS = {"c": "Terms, c"}
_EFFECT_COUNT = {"n": "Effects, n"}

WORDS = {
    "root_trace": Words(
        _TWO_WAY,
        "Johnson-Graybill: one pattern",
        "Finds one pattern of interaction, whether or not it follows the main effects, or one wild "
        "cell. The usual choice when you expect nothing in particular.",
        "The largest root's share of the residual sum of squares: l[1] / (l[1] + … + l[p])."
        + ROOTS_DEFINED,
        "Johnson and Graybill (1972)",
    ),
    "min_p": Words(
        _TWO_WAY,
        "Five tests combined: the least p-value",
        "Lets you run five tests and quote the best, at an honest size. The critical value is what "
        "the least of their p-values must fall below.",
        "The least of five p-values: Tukey's, Mandel's for the rows and for the columns, Johnson "
        "and Graybill's, and Tusell's.",
    ),
    "lbi": Words(
        _TWO_WAY,
        "Boik: weak interaction in several patterns",
        "The locally best invariant test. It suits an interaction that is small, and spread over "
        "more than one pattern.",
        "The sum of the squared roots over the square of their sum: (l[1]² + … + l[p]²) / "
        "(l[1] + … + l[p])²." + ROOTS_DEFINED,
        "Boik (1993)",
    ),
    "tusell": Words(
        _TWO_WAY,
        "Tusell: residuals of lower rank",
        "Finds residuals that are nearly of lower rank, as when two rows are parallel and the rest "
        "are not. Small values are significant.",
        "The product of the roots' shares of the residual sum of squares: of l[i] / "
        "(l[1] + … + l[p]), for i from 1 to p." + ROOTS_DEFINED,
    ),
    "franck": Words(
        _TWO_WAY,
        "Franck: two hidden groups of rows",
        "Finds rows that fall into two groups, each additive in itself but with its own column "
        "effects. To group the columns, enter them as the rows.",
        "The F ratio for the interaction of group and column, at the split of the rows into two "
        "groups that makes it largest.",
        "Franck, Nielsen and Osborne (2013)",
    ),
    "kksa": Words(
        _TWO_WAY,
        "KKSA: one group of rows fits worse",
        "Finds a group of rows whose residuals are larger than those of the rest. Small values are "
        "significant. To group the columns, enter them as the rows.",
        "Split the rows into two groups of at least two, and fit each additively. With f ≥ 1 the "
        "ratio of their residual mean squares, on d and e degrees of freedom, take "
        "P(F(d, e) > f) + P(F(e, d) > f). The statistic is the least of these over all splits.",
        "Kharrati-Kopaei and Sadooghi-Alvandi (2007)",
    ),
    "piepho": Words(
        _TWO_WAY,
        "Piepho: rows of unequal variance",
        "Finds rows that vary more than others about the additive fit, as unstable varieties do. "
        "To examine the columns, enter them as the rows.",
        "For a rows and b columns, let W[i] be the residual sum of squares in row i, and C = "
        "a ΣW[i]² / (ΣW[i])² - 1. The statistic is -½ (a - 1)(a - 2)(b - 1) "
        "ln(1 - (a - 1) C / (a - 2)²).",
        "Piepho (1994)",
    ),
    "malik": Words(
        _TWO_WAY,
        "Malik: high and low clusters of cells",
        "Finds a few cells that lie well above or below the additive fit.",
        "Cut the sorted residuals into the three clusters of least sum of squares within them. The "
        "statistic is the F ratio for adding the cluster to the additive model as a factor.",
        "Malik, Möhring and Piepho (2016)",
    ),
    "kkm": Words(
        _TWO_WAY,
        "Kharrati-Kopaei-Miller: four cells",
        "Finds two rows and two columns whose four cells interact.",
        "Take the absolute interaction contrast of every two rows and two columns. The statistic "
        "is the largest, over the median of those that are at most 5 / 1.349 times the median of "
        "all.",
        "Kharrati-Kopaei and Miller (2016)",
    ),
    "tukey": Words(
        _TWO_WAY,
        "Tukey: one degree of freedom",
        "Finds effects that grow with the mean, so that a logarithm or a root might remove the "
        "interaction. It also takes more than two factors.",
        "The F ratio for the product of the estimated main effects. It has an ordinary F "
        "distribution, on 1 degree of freedom and one fewer than the interaction has.",
        "Tukey (1949)",
    ),
    "mandel": Words(
        _TWO_WAY,
        "Mandel: a slope for each row",
        "Finds rows that follow the column means with slopes of their own, as varieties follow "
        "sites.",
        "The F ratio for the rows' slopes on the column effects. For a rows and b columns it has "
        "an ordinary F distribution, on a - 1 and (a - 1)(b - 2) degrees of freedom.",
        "Mandel (1961)",
    ),
    "u": Words(
        _MULTIWAY,
        "Boik-Marasinghe: u",
        "Finds one pattern in the interaction of all the factors at once, with one observation in "
        "each cell. With two factors it is the test of Johnson and Graybill.",
        "Order the factors from fewest levels to most. Unfold the interaction residuals with the "
        "first factor as rows, and take the largest squared singular value's share of the sum of "
        "squares. Repeat on its right singular vector with the next factor, until only the "
        "last is left. The statistic is the product of the shares.",
        _BOIK_MARASINGHE,
    ),
    "w": Words(
        _MULTIWAY,
        "Likelihood ratio: w",
        "The likelihood ratio test for one pattern in the interaction of all the factors. It is "
        "harder to compute than u, and has almost the same power.",
        "The largest share of the interaction sum of squares that one product of scores, a set "
        "for each factor, can explain.",
        _BOIK_MARASINGHE,
    ),
    "lnk": Words(
        _EFFECTS,
        "Al-Shiha-Yang: the k largest contrasts",
        "Asks whether the k largest of n contrasts stand out from the rest. The interaction of an "
        "a by b table has n = (a - 1)(b - 1). The size holds if k was chosen beforehand.",
        "The mean of the k largest of n squared orthonormal contrasts, over the mean of the other "
        "n - k.",
        "Al-Shiha and Yang (1999)",
        {"n": "Contrasts, n", "k": "Suspected, k"},
    ),
    "lenth": Words(
        _EFFECTS,
        "Lenth: one effect",
        "Judges one effect, named beforehand, in an unreplicated two-level factorial. A design of "
        "16 runs has n = 15 effects.",
        "The absolute effect over the pseudo standard error." + _PSE,
        "Lenth (1989)",
        _EFFECT_COUNT,
    ),
    "lenth_max": Words(
        _EFFECTS,
        "Lenth: all effects at once",
        "Judges all the effects of an unreplicated two-level factorial, allowing for their number. "
        "A design of 16 runs has n = 15 effects.",
        "The largest absolute effect over the pseudo standard error." + _PSE,
        "Lenth (1989)",
        _EFFECT_COUNT,
    ),
    "largest_root": Words(
        _ROOTS,
        "Largest root, with a known variance",
        "Finds one pattern of interaction when the error variance is known.",
        "The largest root over the error variance of one cell: l[1] / \u03c3²." + ROOTS_DEFINED,
    ),
    "studentized_root": Words(
        _ROOTS,
        "Largest root, with replicates",
        "Finds one pattern of interaction when replicates give an independent estimate of error.",
        "The largest root of the table of means, over the estimated variance of one mean: "
        "l[1] / s²." + ROOTS_DEFINED,
        labels={"df": "Error df"},
    ),
    "top_share": Words(
        _ROOTS,
        "Share of the first c roots",
        "Tests c multiplicative terms together against no interaction.",
        "(l[1] + … + l[c]) / (l[1] + … + l[p])." + ROOTS_DEFINED,
        _KRISHNAIAH,
        _TERMS,
    ),
    "root_ratio": Words(
        _ROOTS,
        "Largest root over root j",
        "Asks whether the first term stands out from term j. With the last root, it is the squared "
        "condition number of the residuals.",
        "l[1] / l[j]." + ROOTS_DEFINED,
        _KRISHNAIAH,
        {"j": "Root, j"},
    ),
    "adjacent_ratio": Words(
        _ROOTS,
        "Largest step between roots",
        "Looks for a sharp drop after one of the first c terms.",
        "The largest of l[1] / l[2], l[2] / l[3], …, l[c] / l[c+1]." + ROOTS_DEFINED,
        _KRISHNAIAH,
        _TERMS,
    ),
    "root_rest": Words(
        _ROOTS,
        "Largest root over those after the first c",
        "Measures the first term against an error that leaves out c terms, in case they are real.",
        "l[1] / (l[c+1] + … + l[p])." + ROOTS_DEFINED,
        _KRISHNAIAH,
        _TERMS,
    ),
    "root_leading": Words(
        _ROOTS,
        "Largest root's share of the first c + 1",
        "Asks whether the first term stands out from the c terms after it.",
        "l[1] / (l[1] + … + l[c+1])." + ROOTS_DEFINED,
        _KRISHNAIAH,
        _TERMS,
    ),
    "main_effect": Words(
        _ROOTS,
        "Main effects beside c terms",
        "Tests the main effect of the rows (factor 1), the columns (factor 2) or both, after "
        "fitting c multiplicative terms. The null hypothesis has no effect of any kind.",
        "The main effect's mean square, or the larger of the two, over (l[c+1] + … + l[p]) / N, "
        "where N is the number of cells." + ROOTS_DEFINED,
        _KRISHNAIAH,
        _TERMS | {"factor": "Factor"},
    ),
    "mean_roots": Words(
        _ROOTS,
        "Expected roots (Mandel's degrees of freedom)",
        "Not a test: the mean of a root when there is no interaction. Divide a term's sum of "
        "squares by it to get a mean square.",
        "The expected value of l[j], in units of the error variance." + ROOTS_DEFINED,
        labels={"j": "Root, j"},
    ),
}
