"""The peers. Each prepares its own model off the clock, and returns the calls that are timed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import casadi
import clarabel
import highspy
import numpy as np
import osqp
import piqp
import qoco
from scipy import sparse

from .program import Array, Program

Run = Callable[[], Array]


def _hessian(program: Program) -> Any:
    return sparse.triu(program.hessian, format="csc")


def _box_rows(chosen: Any) -> Any:
    return sparse.identity(len(chosen), format="csr")[chosen]


def with_piqp(program: Program, tolerance: float, backend: str = "sparse_ldlt") -> Run:
    hessian, linear = _hessian(program), program.linear

    def run() -> Array:
        solver = piqp.SparseSolver()
        solver.settings.kkt_solver = getattr(piqp.KKTSolver, backend)
        solver.settings.eps_abs = solver.settings.eps_rel = tolerance
        solver.settings.eps_duality_gap_abs = solver.settings.eps_duality_gap_rel = tolerance
        solver.setup(
            hessian, linear, program.rows, program.targets, x_l=program.lower, x_u=program.upper
        )
        solver.solve()
        return np.array(solver.result.x)

    return run


def with_osqp(program: Program, tolerance: float, **settings: float) -> Run:
    hessian, linear = _hessian(program), program.linear
    boxed = np.isfinite(program.lower) | np.isfinite(program.upper)
    rows = sparse.vstack([program.rows, _box_rows(boxed)], format="csc")
    lower = np.concatenate([program.targets, program.lower[boxed]])
    upper = np.concatenate([program.targets, program.upper[boxed]])

    def run() -> Array:
        solver = osqp.OSQP()
        solver.setup(
            hessian,
            linear,
            rows,
            lower,
            upper,
            eps_abs=tolerance,
            eps_rel=tolerance,
            check_termination=5,
            max_iter=100000,
            verbose=False,
            **settings,
        )
        return np.array(solver.solve(raise_error=False).x)

    return run


def _inequalities(program: Program) -> tuple[Any, Array, int]:
    """limits − rows z lies in an orthant of the given size, and then in the program's cones."""
    below, above = np.isfinite(program.lower), np.isfinite(program.upper)
    cones = [program.cone_rows] if program.cone_sizes else []
    rows = sparse.vstack([-_box_rows(below), _box_rows(above), *cones], format="csc")
    limits = np.concatenate([-program.lower[below], program.upper[above], program.cone_limits])
    return rows, limits, int(below.sum() + above.sum())


def with_qoco(program: Program, tolerance: float) -> Run:
    hessian, linear = _hessian(program), program.linear
    rows, limits, orthant = _inequalities(program)
    sizes = len(linear), len(limits), len(program.targets)
    data = hessian, linear, program.rows, program.targets, rows, limits
    cones = orthant, len(program.cone_sizes), np.array(program.cone_sizes)

    def run() -> Array:
        solver = qoco.QOCO()
        solver.setup(*sizes, *data, *cones, abstol=tolerance, reltol=tolerance, verbose=False)
        return np.array(solver.solve().x)

    return run


def with_clarabel(program: Program, tolerance: float) -> Run:
    hessian, linear = _hessian(program), program.linear
    rows, limits, orthant = _inequalities(program)
    rows = sparse.vstack([program.rows, rows], format="csc")
    limits = np.concatenate([program.targets, limits])
    cones = [clarabel.ZeroConeT(len(program.targets)), clarabel.NonnegativeConeT(orthant)]
    cones += map(clarabel.SecondOrderConeT, program.cone_sizes)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    return lambda: np.array(
        clarabel.DefaultSolver(hessian, linear, rows, limits, cones, settings).solve().x
    )


def with_highs(program: Program, tolerance: float, solver: str = "simplex") -> Run:
    """Only for a linear program."""
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = program.rows.shape
    model.col_cost_ = program.linear
    model.col_lower_, model.col_upper_ = program.lower, program.upper
    model.row_lower_ = model.row_upper_ = program.targets
    matrix = model.a_matrix_
    matrix.start_, matrix.index_ = program.rows.indptr, program.rows.indices
    matrix.value_ = program.rows.data
    options = {"output_flag": False, "threads": 1, "solver": solver, "run_crossover": "off"}

    def run() -> Array:
        highs = highspy.Highs()
        for name, value in (options | {"ipm_optimality_tolerance": tolerance}).items():
            highs.setOptionValue(name, value)
        highs.passModel(model)
        highs.run()
        return np.array(highs.getSolution().col_value)

    return run


def with_ipopt(program: Program, tolerance: float) -> Run:
    z, none = casadi.MX.sym("z", len(program.linear)), casadi.MX.sym("p", 0)
    factor, multipliers = casadi.MX.sym("f"), casadi.MX.sym("g", len(program.targets))
    rows, hessian = casadi.DM(program.rows), casadi.DM(_hessian(program))
    options = {
        "jac_g": casadi.Function("jac_g", [z, none], [rows @ z, rows]),
        "hess_lag": casadi.Function("hess_lag", [z, none, factor, multipliers], [factor * hessian]),
        "print_time": False,
        "ipopt": {
            "tol": tolerance,
            "bound_relax_factor": 0,
            "hessian_constant": "yes",
            "jac_c_constant": "yes",
            "mehrotra_algorithm": "yes",
            "mumps_pivot_order": 6,  # QAMD, which copes with dense rows.
            "print_level": 0,
            "sb": "yes",
        },
    }
    model = {
        "x": z,
        "f": casadi.dot(z, casadi.DM(program.hessian) @ z / 2 + program.linear),
        "g": rows @ z,
    }
    solver = casadi.nlpsol("ipopt", "ipopt", model, options)
    limits = {
        "lbx": program.lower,
        "ubx": program.upper,
        "lbg": program.targets,
        "ubg": program.targets,
    }
    arguments = {name: casadi.DM(values) for name, values in limits.items()}
    return lambda: np.array(solver(**arguments)["x"]).ravel()


# Name, formulation and solver, with the likely winners first so that they cut the others short.
ENTRANTS: list[tuple[str, str, Callable[[Program, float], Run]]] = [
    ("PIQP", "condensed", with_piqp),
    # The condensed program is scaled already, with a Hessian near I, which ρ = 1 suits.
    ("OSQP", "condensed", partial(with_osqp, rho=1, scaling=0)),
    ("Clarabel", "condensed", with_clarabel),
    ("Ipopt", "condensed", with_ipopt),
    ("PIQP", "stagewise", with_piqp),
    ("PIQP multistage", "stagewise", partial(with_piqp, backend="sparse_multistage")),
    ("OSQP", "stagewise", with_osqp),
    ("Clarabel", "stagewise", with_clarabel),
    ("Ipopt", "stagewise", with_ipopt),
]
