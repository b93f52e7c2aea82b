"""Plan and evaluate a multi-antenna NOMA downlink with limited feedback.

The names below and those of `noma_engine.propagation` are the public API. All else may change.
"""

from . import source  # noqa: F401  (first, to note when the engine was imported)
from .errors import Infeasible, InvalidInput, RatesUnmet
from .ideal.demand import Limits
from .ideal.plans.dimensioning import Dimensioned, dimension
from .ideal.plans.planner import Optimized, optimize
from .ideal.schedules.scheduler import Rated, Scheduled, schedule
from .link.array import Array
from .link.channel import Rayleigh, Samples, Scattering
from .loop.results import Outcome, Ran
from .loop.running import run
from .loop.setting import Loop
from .loop.traffic import Traffic
from .mac.granting import grant_nr
from .mac.interface import Blocks, Uplink
from .mac.link import NrLink
from .mac.station import Station
from .mac.whole_band import Grant, Heard, grant
from .model import Cell, Plan, Schedule
from .nr.tables import CQI_EFFICIENCY, MCS_EFFICIENCY
from .paper.asymptotics import high_power_bits, limit_bits
from .paper.bounds import Bounds, independent_rate, rate_bounds
from .paper.clustering import cluster_users
from .paper.expectations import theta
from .paper.plan import paper_plan, relaxed_bits
from .phy.decoding import block_error_rate
from .precoding import Reports, form_beams, report_channels, type1_precoder
from .radio.drop import Drop
from .radio.fading import Trace
from .radio.network import Network
from .radio.panel import Panel
from .simulation.montecarlo import simulate
from .simulation.results import Simulation
from .simulation.splitting import RateSplit
from .studies.evaluation import evaluate
from .studies.feedback.allocation import FeedbackAllocation, Reporting, allocate_feedback
from .studies.figures import Evaluation
from .studies.points import Point
from .studies.sweeps import sweep

__all__ = [
    "CQI_EFFICIENCY",
    "MCS_EFFICIENCY",
    "Array",
    "Blocks",
    "Bounds",
    "Cell",
    "Dimensioned",
    "Drop",
    "Evaluation",
    "FeedbackAllocation",
    "Grant",
    "Heard",
    "Infeasible",
    "InvalidInput",
    "Limits",
    "Loop",
    "Network",
    "NrLink",
    "Optimized",
    "Outcome",
    "Panel",
    "Plan",
    "Point",
    "Ran",
    "RateSplit",
    "Rated",
    "RatesUnmet",
    "Rayleigh",
    "Reporting",
    "Reports",
    "Samples",
    "Scattering",
    "Schedule",
    "Scheduled",
    "Simulation",
    "Station",
    "Trace",
    "Traffic",
    "Uplink",
    "allocate_feedback",
    "block_error_rate",
    "cluster_users",
    "dimension",
    "evaluate",
    "form_beams",
    "grant",
    "grant_nr",
    "high_power_bits",
    "independent_rate",
    "limit_bits",
    "optimize",
    "paper_plan",
    "rate_bounds",
    "relaxed_bits",
    "report_channels",
    "run",
    "schedule",
    "simulate",
    "sweep",
    "theta",
    "type1_precoder",
]
