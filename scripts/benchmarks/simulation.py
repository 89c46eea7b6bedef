"""Speed, memory and accuracy of the simulation engine, on one core.

    python scripts/benchmarks/simulation.py [memory] [speed] [narrow] [patterns] [costs]
                                            [vectors] [grid] [errors] [search]

With no argument, every part but `search` runs. The exit status is 1 if a target is missed.
"""

import hashlib
import platform
import re
import tempfile
from functools import partial

import llvmlite.binding
import numpy as np
import numpy_baselines
from harness.measure import MOST_MEGABYTES, best_seconds, call_in_child, peak_megabytes
from harness.report import MISSED, check, check_at_most, print_header, print_row, run_parts
from numpy.typing import NDArray
from scipy import integrate, optimize, stats
from threadpoolctl import threadpool_info, threadpool_limits

from tablegen import _engine, _jit, critical_value
from tablegen._families import FAMILIES
from tablegen._families.methods import Simulated
from tablegen._simulate import run
from tablegen._simulate.effects import lenth, lnk
from tablegen._simulate.models import MODELS, seconds_per_draw
from tablegen._simulate.multiway import w_search
from tablegen._simulate.pools import POOLS
from tablegen._simulate.simd import variates
from tablegen._simulate.target import Target
from tablegen._simulate.two_way import franck, kksa, malik, piepho
from tablegen._simulate.wishart import deflation, min_p, roots

Array = NDArray[np.float64]
KERNELS = variates._fill, roots._extreme_roots, roots._all_roots, roots._finish_ends, lnk._lnk
KERNELS += w_search._climb, franck._franck, kksa._search, piepho._row_squares, malik._malik
KERNELS += min_p._sums, lenth._lenth
KERNELS += deflation._guess, deflation._prove, deflation._guess_ends


def check_speed(name: str, ours: float, baseline: float, target: float) -> None:
    print_row(name, f"{ours * 1e9:.0f}", f"{baseline / ours:.1f}", met=baseline / ours >= target)


def draw_dense_roots(p: int, q: int, draws: int, generator: np.random.Generator) -> Array:
    normals = generator.standard_normal((draws, p, q))
    return np.linalg.eigvalsh(normals @ normals.transpose(0, 2, 1))


def speed() -> None:
    """Draws per CPU second over those of batched dense eigvalsh; best of 7 alternating runs."""
    generator = np.random.default_rng(0)
    cases = [("l1 / lp", 3, 4, 20), ("l1 / lp", 5, 18, 40), ("l1 / lp", 10, 20, 55)]
    cases += [("l1 / lp", 29, 49, 100), ("all roots", 5, 18, 5), ("all roots", 10, 20, 5)]
    print_header("statistic (p, q)", "ns a draw", "times as fast")
    for name, p, q, goal in cases:
        # Any one of the roots costs a whole spectrum.
        target = Target("spectrum", (p, q), "root_ratio" if name == "l1 / lp" else "root", (p,))
        few, many = 10**6 // (p * q), 3 * 10**6 // p
        plain = partial(draw_dense_roots, p, q, few, generator)
        compiled = partial(run.sample, target, many, generator)
        baseline, ours = best_seconds(plain, compiled, repeats=7)
        check_speed(f"{name} ({p}, {q})", ours / many, baseline / few, goal)


def _numpy_extensions() -> list[str]:
    return np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])


def digest_draws() -> str:
    """Of the draws of each solver, to the last bit."""
    targets = [Target("spectrum", (p, 60), "root_ratio", (p,)) for p in (3, 6, 15, 29)]
    targets += [Target("spectrum", (p, p), "root", (2,)) for p in (8, 18, 29)]
    draws = [run.sample(target, 10**4, np.random.default_rng(0)) for target in targets]
    return hashlib.sha256(np.array(draws).tobytes()).hexdigest()


def run_narrow_parts() -> tuple[list[str], set[str], str, list[str]]:
    """In the child of `narrow`: what NumPy and OpenBLAS use, the draws' digest, and the misses."""
    blas = {each["architecture"] for each in threadpool_info() if "architecture" in each}
    drawn = digest_draws()
    with threadpool_limits(1):
        speed()
        vectors(allow_zmm=False)
    return _numpy_extensions(), blas, drawn, MISSED


def narrow() -> None:
    """`speed` and `vectors` again, with AVX-512 hidden from numba, NumPy and OpenBLAS."""
    features = llvmlite.binding.get_host_cpu_features().flatten()
    if "+avx512f" not in features:
        print("this processor has no AVX-512 to hide")
        return
    wide = re.compile("AVX512|X86_V4")
    simd, blas, drawn, missed = call_in_child(
        run_narrow_parts,
        NUMBA_CPU_FEATURES=re.sub(r"\+(?=avx512|avx10|evex512)", "-", features),
        NPY_DISABLE_CPU_FEATURES=" ".join(filter(wide.match, _numpy_extensions())),
        OPENBLAS_CORETYPE="Haswell",
    )
    MISSED.extend(missed)
    hidden = not any(map(wide.match, simd)) and blas <= {"Haswell"}
    check(f"NumPy uses {', '.join(simd)}, and OpenBLAS {', '.join(sorted(blas))}", hidden)
    check("the roots are the same at both widths, to the last bit", drawn == digest_draws())


def target_of(name: str, **dimensions: object) -> Target:
    return FAMILIES[name].method(FAMILIES[name].cell(**dimensions)).target


def patterns() -> None:
    """The pattern tests and Lenth's against NumPy, at the best of four batch sizes; best of 5."""
    generator = np.random.default_rng(0)

    def draw_in_numpy(target: Target, batch: int, draws: int) -> None:
        for _ in range(draws // batch):
            if target.model == "lenth":
                numpy_baselines.lenth(*target.shape, batch, generator)
            else:
                tables = numpy_baselines.draw_residuals(12, 8, batch, generator)
                getattr(numpy_baselines, target.statistic)(tables)

    names = "franck", "kksa", "piepho", "malik", "kkm"
    cases = [(target_of(name, levels=(12, 8)), 2**12, 10) for name in names]
    cases += [(target_of(f, n=n), 2**15, 5) for f in ("lenth", "lenth_max") for n in (15, 63)]
    print_header("family and design", "ns a draw", "times as fast")
    for target, few, goal in cases:
        jobs = [partial(draw_in_numpy, target, batch, few) for batch in (64, 256, 1024, 4096)]
        jobs += [partial(run.sample, target, 16 * few, generator)]
        *plain, ours = best_seconds(*jobs, repeats=5)
        name = f"`{target.statistic}`, {' x '.join(map(str, target.shape))}"
        check_speed(name, ours / (16 * few), min(plain) / few, goal)


def costs() -> None:
    """The stated cost of a draw, by which reports and builds plan, over the measured one."""
    designs = {
        "min_p": [(3, 3), (12, 8), (16, 61), (100, 200)],
        "franck": [(4, 5), (12, 8), (20, 6)],
        "kksa": [(4, 5), (10, 20), (12, 8), (20, 6)],
        "piepho": [(4, 5), (12, 8), (200, 30)],
        "malik": [(4, 5), (12, 8), (25, 18), (100, 50)],
        "kkm": [(4, 5), (12, 8), (25, 18), (60, 30)],
    }
    targets = [target_of(name, levels=each) for name, levels in designs.items() for each in levels]
    for target in targets + [target_of("lenth", n=n) for n in (7, 63, 2000)]:
        stated = seconds_per_draw(target.model, target.shape)
        draws = min(max(128, int(0.05 / stated)), 10**5)
        sample = partial(run.sample, target, draws, np.random.default_rng(0))
        measured = best_seconds(sample, repeats=3)[0] / draws
        name = f"{target.statistic} {target.shape}"
        line = f"{name:18} {measured * 1e9:8.0f} ns, stated {stated / measured:.1f} times that"
        check(line, 0.5 < stated / measured < 4)


def compile_kernels() -> dict[str, str]:
    """Each kernel's assembly, which numba has only if the kernel did not come from the cache."""
    for p, j in (8, 2), (8, 8), (29, 2), (29, 29):
        run.summarise([Target("spectrum", (p, 49), "root_ratio", (j,))], 64, 0)
    run.summarise([Target("lnk", (5,), "lnk", (1,))], 64, 0)
    run.summarise([Target("w", (3, 3, 3), "w")], 64, 0)
    for name in "franck", "kksa", "piepho", "malik", "min_p":
        critical_value(name, 0.5, levels=(4, 3), draws=100)
    critical_value("lenth", 0.5, n=7, draws=100)
    return {
        kernel.__name__: kernel.dispatcher.inspect_asm(kernel.dispatcher.signatures[0])
        for kernel in KERNELS
    }


def vectors(allow_zmm: bool = True) -> None:
    """Floating-point arithmetic in each kernel's machine code, compiled afresh."""
    with tempfile.TemporaryDirectory() as cache:
        listings = call_in_child(compile_kernels, NUMBA_CACHE_DIR=cache)
    if platform.machine().lower() in ("x86_64", "amd64"):
        operation = r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)"
        forms = operation + r"pd\b", operation + r"sd\b"
    else:
        operation = r"\bf(?:add|sub|mul|div|sqrt|ml[as]|n?madd|n?msub)"
        forms = operation + r"(?:\.2d|\s+[vz]\d)", operation + r"\s+d\d"
    for kernel, code in listings.items():
        packed, scalar = (len(re.findall(form, code)) for form in forms)
        registers = next((f" on {name}" for name in ("zmm", "ymm", "xmm") if name in code), "")
        line = f"{kernel:15} {packed:4} vector instructions{registers}, {scalar} scalar"
        check(line, packed > scalar and "vmaskmov" not in code and (allow_zmm or "zmm" not in code))


def memory() -> None:
    """Peak resident memory of a new process."""
    every_k = [Target("lnk", (63,), "lnk", (k,)) for k in range(1, 63)]
    for name, targets, draws in (
        ("root_ratio (3,3), 10^8 draws", [Target("spectrum", (3, 3), "root_ratio", (3,))], 10**8),
        ("lnk n=63, every k, 10^7 draws", every_k, 10**7),
        ("lnk n=63, k=5, 10^8 draws", every_k[4:5], 10**8),
    ):
        peak = peak_megabytes(run.summarise, targets, draws, 0)
        check(f"{name:30} {peak:4.0f} MB, target {MOST_MEGABYTES} MB", peak < MOST_MEGABYTES)


def grid() -> None:
    """CPU time of the published simulated grid, scaled up from every nth simulation of a model."""
    groups: dict[tuple[object, ...], list[_engine.Request]] = {}
    for name, family in FAMILIES.items():
        for cell in family.grid("full", {}):
            if isinstance(family.method(cell), Simulated):
                groups.setdefault(_engine.group_key((name, cell)), []).append((name, cell))
    total = 0.0
    for model in MODELS | POOLS:
        every = [groups[key] for key in sorted(key for key in groups if key[0] == model)]
        if not every:
            continue
        stride = min(11, len(every) // 4 | 1)
        chosen = every[stride // 2 :: stride]
        with _jit.compiled():
            for group in chosen:  # any of them may need another kernel
                _engine.compute(group[-2:], (), 0, _engine.Choice(draws=1000))
            seconds = sum(best_seconds(*(partial(_engine.compute, g, (), 0) for g in chosen)))
        seconds *= len(every) / len(chosen)
        total += seconds
        print(f"{model:12} {len(every):4} simulations  {seconds:4.0f} s")
    check_at_most("seconds in all", total, 200)


def _three_root_ratio(alpha: float) -> float:
    """The upper quantile of l1/l3 at q = 3, by quadrature over x^2 = l2/l1 and y^2 = l3/l1."""

    def mass(top: float) -> float:
        def density(x: float, y: float) -> float:
            return (1 - x * x) * (1 - y * y) * (x * x - y * y) * (1 + x * x + y * y) ** -4.5

        return integrate.dblquad(density, 0, top, lambda y: y, 1, epsabs=1e-15)[0]

    whole = mass(1.0)
    return optimize.brentq(lambda top: mass(top) / whole - alpha, 1e-9, 1.0, xtol=1e-15) ** -2


def errors() -> None:
    """(estimate - exact) / standard error over 200 seeds of 10^6 draws: mean and deviation."""
    alphas = np.array([0.999, 0.9, 0.5, 0.05, 0.01, 0.001, 1e-4])

    def two_root_share(q: int) -> Array:
        return 0.5 + 0.5 * np.sqrt(-np.expm1(np.log(alphas) * 2 / (q - 1)))

    cases = {
        Target("spectrum", (3, 3), "root_ratio", (3,)): [_three_root_ratio(a) for a in alphas],
        Target("spectrum", (2, 2), "top_share", (1,)): two_root_share(2),
        Target("spectrum", (2, 100_000), "top_share", (1,)): two_root_share(100_000),
        Target("lnk", (2,), "lnk", (1,)): stats.f.isf(alphas / 2, 1, 1),
        Target("main_effect", (3, 5), "main_effect", (0, 2)): stats.f.isf(alphas, 4, 8) * 15 / 8,
    }
    print_header("statistic", *(f"alpha = {alpha:g}" for alpha in alphas))
    for target, exact in cases.items():
        found = [run.summarise([target], 10**6, s)[0].quantile(alphas, True) for s in range(200)]
        z = np.array([(value - exact) / error for value, error in found])
        mean, deviation = z.mean(axis=0), z.std(axis=0, ddof=1)
        cells = (f"{m:.2f}, {s:.2f}" for m, s in zip(mean, deviation, strict=True))
        honest = np.all(np.abs(mean) < 0.3) and np.all(np.abs(deviation - 1) < 0.15)
        print_row(f"`{target.statistic}` {target.shape}", *cells, met=bool(honest))


def search_in_numpy(array: Array, starts: int, generator: np.random.Generator) -> float:
    """w by textbook alternating least squares from random starts, in NumPy alone."""
    vectors = [generator.standard_normal((starts, side)) for side in array.shape]
    unfolded = [np.moveaxis(array, i, -1).reshape(-1, side) for i, side in enumerate(array.shape)]
    for sweep in range(150):
        for axis, matrix in enumerate(unfolded):
            product = np.ones((len(vectors[0]), 1))
            for other in vectors[:axis] + vectors[axis + 1 :]:
                product = (product[:, :, None] * other[:, None]).reshape(len(other), -1)
            vector = product @ matrix
            value = np.einsum("ij,ij->i", vector, vector)
            vectors[axis] = vector / np.sqrt(value)[:, None]
        if sweep == 40:
            vectors = [vector[np.argsort(value)[-16:]] for vector in vectors]
    return float(value.max() / np.sum(array**2))


def search() -> None:
    """How often w falls 1e-4 short of a heavier search, and the bias in errors at 10^5 draws."""
    generator = np.random.default_rng(1)
    cases = [((4, 4, 5), 20_000), ((6, 6, 8), 20_000), ((6, 6, 10), 20_000), ((4,) * 4, 10_000)]
    cases += [((6, 6, 6, 6), 2000), ((4,) * 6, 1000), ((20, 20, 20), 300)]
    print_header("design", "misses, against 512 starts", "misses, against NumPy", "bias")
    for levels, draws in cases:
        arrays = w_search.null_arrays([m - 1 for m in levels], draws, generator)
        found = w_search.shares(arrays)
        heavy = w_search.shares(arrays, rounds=32)
        plain = np.array([search_in_numpy(a, 256, generator) for a in arrays[: draws // 20]])
        best = np.maximum(found, heavy)
        best[: len(plain)] = np.maximum(best[: len(plain)], plain)
        missed = found < best * (1 - 1e-4)
        bias = np.mean(best - found) / (1.25 * best.std() / 1e5**0.5)
        independent = np.sum(found[: len(plain)] < plain * (1 - 1e-4))
        misses = f"{missed.sum()} of {draws:,}", f"{independent} of {len(plain):,}"
        print_row(" x ".join(map(str, levels)), *misses, f"{bias:.3f}", met=bias < 0.25)


if __name__ == "__main__":
    run_parts(memory, speed, narrow, patterns, costs, vectors, grid, errors, on_request=[search])
