"""Each experiment is a function of a `Trial`. They run, and are reported, in this order."""

from typing import NamedTuple


class Experiment(NamedTuple):
    title: str
    module: str
    function: str
    java_option: str = ""


EXPERIMENTS = {
    "load": Experiment("Loading, a cold query, and memory", "cold", "load"),
    "start": Experiment("Start-up", "cold", "start"),
    "import": Experiment("Importing tables", "importing", "tables", "-Xmx2g"),
    "real": Experiment("Real data", "real", "real"),
    "overhead": Experiment("Overhead by mixture size", "overhead", "by_components"),
    "size": Experiment("Graph size", "overhead", "by_size"),
    "filter": Experiment("Distributions against plain numbers", "overhead", "like_for_like"),
    "plain": Experiment("Queries with no distribution", "overhead", "plain"),
    "dimensions": Experiment("Dimensions", "dimensions", "dimensions"),
    "pushdown": Experiment("Filter pushdown", "endpoint", "pushdown"),
    "strategies": Experiment("Decision strategies", "decisions", "strategies"),
    "join": Experiment("The whole join", "decisions", "whole_join"),
    "datatypes": Experiment("Datatypes", "datatypes", "datatypes"),
    # By default a JVM may take a quarter of the machine before it collects.
    "scaling": Experiment("Large joins", "scaling", "scaling", "-Xmx2g"),
    "formulas": Experiment("Formulas against sampling", "formulas", "speed"),
    "footprint": Experiment("The memory of formulas", "formulas", "memory", "-Xmx2g"),
    "gum": Experiment("The GUM's examples", "gum", "examples"),
    "http": Experiment("The endpoint against Fuseki", "endpoint", "against_fuseki"),
    "cliffs": Experiment("Awkward shapes", "cliffs", "cliffs"),
}
