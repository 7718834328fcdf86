"""The tables of an evaluation."""

from collections.abc import Sequence

from google.protobuf.message import Message

from batchline.tables.results.entries import (
    CHANGEOVERS,
    RANKED,
    SUMMARY,
    UNMET_BOUNDS,
    entries_of,
    entry_of,
    titles_of,
)
from batchline.tables.writing import Entry, Output
from batchline.v1 import common_pb2, policy_pb2

_POLICY_FIGURES = (
    *("throughput", "makespan", *CHANGEOVERS),
    *("clean_count", "utilisation", "cost", "shortfall", "lateness"),
)


def evaluation_tables(response: policy_pb2.EvaluatePolicyResponse) -> dict[str, Output]:
    ranks = {name: rank for rank, name in enumerate(response.ranking, start=1)}
    changes, blank = ("objective", *_POLICY_FIGURES), policy_pb2.PolicyFigures()
    titles = (
        *("policy", "rank", *SUMMARY, *titles_of(blank, _POLICY_FIGURES)),
        *(f"change_in_{title}" for title in titles_of(blank, changes)),
        *("faults", "splitting", *titles_of(blank, RANKED)),
        *(f"change_in_{title}" for title in titles_of(blank, RANKED)),
        *titles_of(common_pb2.Summary(), UNMET_BOUNDS),
    )
    rows = [
        (
            *(result.name, ranks.get(result.name), *entries_of(result.summary, SUMMARY)),
            *_entries_if_set(result, "figures", _POLICY_FIGURES),
            *_entries_if_set(result, "change", changes),
            "; ".join(f"{fault.field}: {fault.description}" for fault in result.faults),
            entry_of(result.schedule, "splitting"),
            *_entries_if_set(result, "figures", RANKED),
            *_entries_if_set(result, "change", RANKED),
            *entries_of(result.summary, UNMET_BOUNDS),
        )
        for result in response.results
    ]
    pairs = ("better", "worse", "difference", "verdict")
    return {
        "comparison": Output(titles, rows),
        "verdicts": Output(pairs, [entries_of(pair, pairs) for pair in response.comparisons]),
    }


def _entries_if_set(owner: Message, name: str, paths: Sequence[str]) -> list[Entry]:
    return entries_of(getattr(owner, name), paths) if owner.HasField(name) else [None] * len(paths)
