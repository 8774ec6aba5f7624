"""The limits on size, checked before anything of that size is allocated."""

from pyopeinf._errors import DataError

MAX_PAIRS = 1_000_000
MAX_TRANSITIONS = 2**31 - 1


def check_pairs(n_states: int, n_actions: int) -> None:
    if n_states * n_actions > MAX_PAIRS:
        raise DataError(
            f"{n_states:,} states make at least {n_states * n_actions:,} state-action pairs, "
            f"and the limit is {MAX_PAIRS:,}. Use fewer states or actions, or give the numeric "
            "parts of the state as features."
        )


def check_transitions(n_transitions: int) -> None:
    if n_transitions > MAX_TRANSITIONS:
        raise DataError(
            f"The data hold {n_transitions:,} transitions, and the limit is "
            f"{MAX_TRANSITIONS:,}. Use a random sample of the episodes."
        )
