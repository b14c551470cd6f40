# The public interface. Editors read it here, and so does the package, which loads each name on first use.
from . import charts as charts
from .analysis.checks.predictive import predictive as predictive
from .analysis.checks.recovery import recovery as recovery
from .analysis.checks.sensitivity import sensitivity as sensitivity
from .analysis.classical.direct import direct_yields as direct_yields
from .analysis.classical.regression import regress as regress
from .analysis.compare.comparison import compare as compare
from .analysis.contrasts.contrast import contrast as contrast
from .analysis.derived.energetics import energetics as energetics
from .analysis.derived.prediction import predict as predict
from .analysis.derived.yield_units import yield_units as yield_units
from .analysis.derived.yield_units import yields as yields
from .analysis.fitting import fit as fit
from .analysis.planning.plan import plan as plan
from .analysis.planning.uncertainty import uncertainty as uncertainty
from .app import App as App
from .chemistry.balance import balance as balance
from .chemistry.heijnen import expected_yield as expected_yield
from .chemistry.system import growth_system as growth_system
from .errors import InputError as InputError
from .model.results.fit import Fit as Fit
from .model.results.storage import load_fit as load_fit
from .publish.report import report as report
from .study.examples import example as example
from .study.read import read_study as read_study
from .study.simulation.scenarios import scenario as scenario
from .study.simulation.simulate import experiment as experiment
from .study.simulation.simulate import simulate as simulate
from .study.study import Study as Study
from .ui.data.chemistry import ChemistryWidget as ChemistryWidget
from .ui.data.widget import DataWidget as DataWidget
from .ui.explorer.comparison import ComparisonWidget as ComparisonWidget
from .ui.explorer.export import ExportWidget as ExportWidget
from .ui.explorer.planner import PlannerWidget as PlannerWidget
from .ui.explorer.widget import Explorer as Explorer

__version__: str
