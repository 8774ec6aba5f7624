"""The option to learn a tree, and what it changes in an estimator's claims."""

from dataclasses import dataclass, replace

from pyopeinf._data.values import listing
from pyopeinf._learners.tree.policy_class import Tree
from pyopeinf._records.study import Target

NO_OPTIMUM = (
    "optimum_interval is not given for trees: its upper limit is for the best policy of any form. "
    "lower_bound holds for the best tree. For the best policy, fit again without policy_class."
)


@dataclass(eq=False, repr=False, kw_only=True)
class WithPolicyClass:
    policy_class: Tree | None = None
    """`Tree()`, to learn a rule of a few if-then lines. By default a policy may have any form."""


def of_trees(target: Target, tree: Tree) -> Target:
    one, many = ("tree", "trees") if tree.max_depth else ("constant action", "constant actions")
    depth = f" of depth up to {tree.max_depth}" if tree.max_depth else ""
    how = target.policies.partition("policies")[2]
    on = f" on {listing(tree.on, 20)}" if tree.on and tree.max_depth else ""
    return replace(
        target,
        title=f"the value of learned {many}{depth}",
        policies=f"the {many}{on}{how}",
        several=many,
        best=f"best {one}",
    )
