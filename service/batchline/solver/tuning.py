"""Settings for HiGHS that several formulations share."""

from ortools.math_opt.parameters_pb2 import SolveParametersProto


def plain_branching(strong_branches: int = 0) -> SolveParametersProto:
    """For models that mostly have to be refuted, which heuristics and restarts only delay."""
    tuning = SolveParametersProto()
    tuning.highs.int_options["mip_pscost_minreliable"] = strong_branches
    tuning.highs.bool_options["mip_allow_restart"] = False
    for heuristic in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
        tuning.highs.bool_options[f"mip_heuristic_run_{heuristic}"] = False
    return tuning
