"""The paper's own relaxation and printed formulas, for comparison. They never size an output."""

from zerobell.certification.paper._as_printed import (
    TSIRELSON_WIN,
    printed_acceptance,
    printed_completeness,
    printed_net_rate,
    printed_third_term,
)
from zerobell.certification.paper._relaxation import check_tools, export_nodes, node_programmes, solve_nodes

__all__ = [
    "TSIRELSON_WIN",
    "check_tools",
    "export_nodes",
    "node_programmes",
    "printed_acceptance",
    "printed_completeness",
    "printed_net_rate",
    "printed_third_term",
    "solve_nodes",
]
