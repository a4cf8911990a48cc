"""The methods. Each takes a Model, or formulas, and returns a frozen result that displays in a notebook."""

from epilib.algebra.criterion import Criterion
from epilib.algebra.signs import Certificate
from epilib.analysis.bifurcation import Diagram, bifurcation
from epilib.analysis.centre import CentreManifold, centre_manifold
from epilib.analysis.control import OptimalControl, Pontryagin, pontryagin
from epilib.analysis.cycles import Cycle, CycleBranch, cycle_branch, periodic_orbit
from epilib.analysis.descartes import DescartesTable, Pattern, descartes_table, sign_pattern
from epilib.analysis.dulac import Dulac, competitive, dulac
from epilib.analysis.endemic import EndemicPolynomial, endemic_polynomial
from epilib.analysis.equilibria import Equilibria, Equilibrium, disease_free, equilibria
from epilib.analysis.factoring import factor
from epilib.analysis.hopf import first_lyapunov
from epilib.analysis.invariance import Invariance, invariant_region
from epilib.analysis.lyapunov import Lyapunov, lyapunov
from epilib.analysis.regions import Regions, regions
from epilib.analysis.reproduction import Reproduction, reproduction
from epilib.analysis.sensitivity import Prcc, PrccCourse, prcc, prcc_course
from epilib.analysis.simulation import Trajectory, separatrices, simulate
from epilib.analysis.stability import Hurwitz, characteristic, hurwitz
from epilib.analysis.strategies import CostEffectiveness, cost_effectiveness
from epilib.analysis.summary import Analysis, analyze
from epilib.solvers.branches import Branch, Point

# fmt: off
__all__ = [
    "Analysis", "Branch", "CentreManifold", "Certificate", "CostEffectiveness", "Criterion", "Cycle",
    "CycleBranch", "DescartesTable", "Diagram", "Dulac", "EndemicPolynomial", "Equilibria", "Equilibrium",
    "Hurwitz", "Invariance", "Lyapunov", "OptimalControl", "Pattern", "Point", "Pontryagin", "Prcc",
    "PrccCourse", "Regions", "Reproduction", "Trajectory",
    "analyze", "bifurcation", "centre_manifold", "characteristic", "competitive", "cost_effectiveness",
    "cycle_branch", "descartes_table", "disease_free", "dulac", "endemic_polynomial", "equilibria", "factor",
    "first_lyapunov", "hurwitz", "invariant_region", "lyapunov", "periodic_orbit", "pontryagin", "prcc",
    "prcc_course", "regions", "reproduction", "separatrices", "sign_pattern", "simulate",
]
