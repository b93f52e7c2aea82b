"""Plan and evaluate a multi-antenna NOMA downlink with limited feedback.

The names below and those of `noma_engine.propagation` are the public API. `costs` and `vocabulary`
complete the interface that the service uses. All else may change.
"""

from .allocation.asymptotics import high_power_bits, limit_bits
from .allocation.clustering import cluster_users
from .allocation.paper import paper_plan, relaxed_bits
from .analysis.bounds import Bounds, independent_rate, rate_bounds
from .analysis.expectations import theta
from .chain.array import Array
from .chain.channel import Rayleigh, Samples, Scattering
from .errors import Infeasible, InvalidInput, RatesUnmet
from .model import Cell, Plan, Schedule
from .planning.demand import Limits
from .planning.dimensioning import Dimensioned, dimension
from .planning.planner import Optimized, optimize
from .precoding import Reports, form_beams, report_channels, type1_precoder
from .scheduling.scheduler import Rated, Scheduled, schedule
from .simulation.montecarlo import simulate
from .simulation.results import Simulation
from .studies.sweeps import Point, sweep

__all__ = [
    "Array",
    "Bounds",
    "Cell",
    "Dimensioned",
    "Infeasible",
    "InvalidInput",
    "Limits",
    "Optimized",
    "Plan",
    "Point",
    "Rated",
    "RatesUnmet",
    "Rayleigh",
    "Reports",
    "Samples",
    "Scattering",
    "Schedule",
    "Scheduled",
    "Simulation",
    "cluster_users",
    "dimension",
    "form_beams",
    "high_power_bits",
    "independent_rate",
    "limit_bits",
    "optimize",
    "paper_plan",
    "rate_bounds",
    "relaxed_bits",
    "report_channels",
    "schedule",
    "simulate",
    "sweep",
    "theta",
    "type1_precoder",
]
