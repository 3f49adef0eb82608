"""The `lotka_volterra` sweep in C, in JAX and in two packaged tools.

Each function returns candidates that take the values of c and return the spectra.
"""

import ctypes
import functools
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np

from benchmarks.by_hand import lotka_volterra
from benchmarks.workload import STEPS, TRANSIENT

Sweep = Callable[[np.ndarray], np.ndarray]
_START = (0.518, 1.0129)

_DYNLIB_MODEL = """inline:
[model]
type = "map"
[states]
x = 0.518
y = 1.0129
[params]
a = 3.5
b = 4.8
c = 2.96
[equations.rhs]
x = "x*exp(a - b*x - y)"
y = "y*exp(c*x - 1)"
[equations.jacobian]
expr = [
    ["(1 - b*x)*exp(a - b*x - y)", "-x*exp(a - b*x - y)"],
    ["c*y*exp(c*x - 1)", "exp(c*x - 1)"],
]
"""


class UnavailableError(Exception):
    """This baseline cannot be run fairly here."""


def tuned_c(folder: Path) -> list[Sweep]:
    if not (shutil.which("gcc") and shutil.which("nm")):
        raise UnavailableError("needs gcc and nm")
    source, compiled, library = Path(__file__).with_name("lotka_volterra.c"), "c.o", folder / "c.so"
    tuning = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math"]
    # Linked without -ffast-math, which would change the processor's flags for this whole process.
    for command in (
        ["gcc", *tuning, "-fopenmp", "-fPIC", "-c", source, "-o", compiled],
        ["gcc", "-shared", "-fopenmp", compiled, "-o", library, "-lm"],
    ):
        if subprocess.run(command, cwd=folder, capture_output=True).returncode:
            raise UnavailableError("gcc could not build it")
    names = subprocess.run(["nm", "-D", library], capture_output=True, text=True).stdout.split()
    for function in ("_exp", "_log"):
        if not any(name.startswith("_ZGV") and function in name for name in names):
            raise UnavailableError(f"libmvec's {function[1:]} was not used")
    sweep = ctypes.CDLL(str(library)).sweep
    array, long, double = np.ctypeslib.ndpointer(np.float64), ctypes.c_long, ctypes.c_double
    sweep.argtypes = [array, long, double, double, long, long, array]

    def run(values: np.ndarray) -> np.ndarray:
        exponents = np.empty((len(values), 2))
        sweep(values, len(values), *_START, TRANSIENT, STEPS, exponents)
        return exponents

    return [run]


def jax() -> list[Sweep]:
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    @jax.jit
    def sweep(c):
        def step(_, carried, measured):
            x, y, u, v, stretch, area = carried
            prey, predator = jnp.exp(3.5 - 4.8 * x - y), jnp.exp(c * x - 1)
            x, y = x * prey, y * predator
            j00, j01, j10, j11 = prey - 4.8 * x, -x, c * y, predator
            u, v = j00 * u + j01 * v, j10 * u + j11 * v
            length = jnp.sqrt(u * u + v * v)
            if measured:
                stretch, area = (
                    stretch + jnp.log(length),
                    area + jnp.log(abs(j00 * j11 - j01 * j10)),
                )
            return x, y, u / length, v / length, stretch, area

        carried = tuple(jnp.full_like(c, value) for value in (*_START, 0.6, 0.8, 0.0, 0.0))
        for count, measured in ((TRANSIENT, False), (STEPS, True)):
            carried = jax.lax.fori_loop(
                0, count, functools.partial(step, measured=measured), carried
            )
        return jnp.stack([carried[4], carried[5] - carried[4]], axis=1) / STEPS

    return [lambda values: np.asarray(sweep(values))]


def dynlib() -> list[Sweep]:
    from dynlib import setup
    from dynlib.analysis.sweep import lyapunov_spectrum_sweep

    simulation = setup(_DYNLIB_MODEL, stepper="map", jit=True)

    def in_mode(mode: str) -> Sweep:
        settings = {"k": 2, "N": STEPS, "dt": 1.0, "transient": TRANSIENT, "parallel_mode": mode}
        return lambda values: np.asarray(
            lyapunov_spectrum_sweep(simulation, param="c", values=values, **settings).spectrum
        )

    return [in_mode(mode) for mode in ("none", "threads", "process")]


def pynamicalsys(method: str) -> list[Sweep]:
    from pynamicalsys import DiscreteDynamicalSystem

    @numba.njit
    def mapping(u, parameters):
        return np.array(lotka_volterra(u[0], u[1], parameters[0])[:2])

    @numba.njit
    def jacobian(u, parameters, *_):
        return np.array(lotka_volterra(u[0], u[1], parameters[0])[2:]).reshape(2, 2)

    system = DiscreteDynamicalSystem(
        mapping=mapping, jacobian=jacobian, system_dimension=2, number_of_parameters=1
    )

    settings = {"transient_time": TRANSIENT, "method": method}

    def run(values: np.ndarray) -> np.ndarray:
        total = TRANSIENT + STEPS
        return np.array([system.lyapunov(list(_START), total, [c], **settings) for c in values])

    return [run]
