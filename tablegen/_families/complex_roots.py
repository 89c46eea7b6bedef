"""The largest root of Z Z*, where Z is p x q with complex normal entries of mean square 1."""

from dataclasses import replace

from tablegen._families.base import Family
from tablegen._families.description import SIGNAL_LABELS, Description, Heading
from tablegen._families.grids import span
from tablegen._families.methods import Witness, exact, largest_root_seconds
from tablegen._families.power import ExactPower
from tablegen._families.roots import LARGE
from tablegen._simulate.models import COMPLEX_SPECTRUM
from tablegen._simulate.target import Target

_DEFINED = (
    " The roots are those of Z Z*, where Z is a p \u00d7 q matrix of complex normals with mean "
    "square 1, so that the real and the imaginary parts each have variance 1/2."
)


def _family(simulated_as: str, statistic: str, description: Description) -> Family:
    name, known = f"complex_{simulated_as}", COMPLEX_SPECTRUM[simulated_as]

    return Family(
        name,
        statistic,
        description,
        size=replace(LARGE, least=known.least, takes_levels=False),
        method=lambda cell: exact(name, *cell, seconds=largest_root_seconds(cell[0])),
        support=lambda cell: known.support(*cell),
        presets={"full": [{"p": span(2, 16), "q": span(2, 200)}]},
        witness=lambda cell: Witness((Target("complex_spectrum", cell, simulated_as),)),
        power=lambda cell: ExactPower(name, cell),
        by_name=True,
    )


FAMILIES = (
    _family(
        "largest_root",
        "l1 of Z Z*, for complex normal entries of mean square 1",
        Description(
            Heading.SIGNALS,
            "Largest root, complex",
            "Detects a signal in complex noise of known power.",
            "The largest root, l[1]." + _DEFINED,
            labels=SIGNAL_LABELS,
            latex="$l_1$ of $Z Z^*$, for complex normal entries of mean square 1",
        ),
    ),
    _family(
        "root_trace",
        "l1 / trace of a complex Wishart matrix",
        Description(
            Heading.SIGNALS,
            "Largest root over the trace, complex",
            "The likelihood ratio test for one signal in complex noise of unknown power.",
            "l[1] / (l[1] + … + l[p])." + _DEFINED,
            labels=SIGNAL_LABELS,
            leads=True,
            latex=r"$l_1 / \mathrm{trace}$ of a complex Wishart matrix",
        ),
    ),
)
