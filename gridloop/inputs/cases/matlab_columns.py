"""The numbers that MATPOWER's functions idx_bus, idx_gen, idx_brch and idx_cost return."""

import re

from gridloop.inputs.cases.matlab_statements import Statement

# In the order of each function's results, which is not always that of the table's columns.
RESULTS = {
    "idx_bus": (1, 2, 3, 4, *range(1, 18)),
    "idx_gen": (*range(1, 11), *range(22, 26), *range(11, 22)),
    "idx_brch": (*range(1, 12), *range(14, 20), 12, 13, 20, 21),
    "idx_cost": (1, 2, *range(1, 6)),
}


def column_numbers(target: Statement, value: Statement) -> dict[str, int] | None:
    """Give the names that `[PQ, PV, ...] = idx_bus` defines, or None for any other assignment."""
    function = re.sub(r"\(\)$", "", "".join(token.text for token in value[:4]))
    results = [token for token in target if token.text not in ("[", ",", "]")]
    if function not in RESULTS or len(results) > len(RESULTS[function]):
        return None
    if not all(token.kind == "name" or token.text == "~" for token in results):
        return None
    pairs = zip(results, RESULTS[function], strict=False)
    return {token.text: number for token, number in pairs if token.text != "~"}
