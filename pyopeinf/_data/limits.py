"""The limits on size, checked before anything of that size is allocated."""

from pyopeinf._errors import DataError

MAX_PAIRS = 1_000_000
MAX_TRANSITIONS = 2**31 - 1


def check_pairs(n_states: int, n_actions: int) -> None:
    if n_states * n_actions > MAX_PAIRS:
        raise DataError(
            f"{n_states:,} states and {n_actions:,} actions make {n_states * n_actions:,} "
            f"state-action pairs, and the limit is {MAX_PAIRS:,}. Use a coarser state, or give "
            "its numeric parts as features."
        )


def check_transitions(n_transitions: int) -> None:
    if n_transitions > MAX_TRANSITIONS:
        raise DataError(
            f"The data hold {n_transitions:,} transitions, and the limit is "
            f"{MAX_TRANSITIONS:,}. Use a random sample of the episodes."
        )
