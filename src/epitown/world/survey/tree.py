"""The decision tree whose leaves are the profiles."""

import math
from typing import Any, NamedTuple

import numpy as np

from epitown.core.errors import InputError, SettingError
from epitown.core.jit import Array
from epitown.core.random import stream
from epitown.world.population.households import apportion
from epitown.world.survey.respondents import NO, UNDECIDED, YES, Respondents, Trait
from epitown.world.survey.settings import Survey

_LEAST_A_SIDE = 20
_NEIGHBOURS = 5
_MOST_PROFILES = 40


class Profiles(NamedTuple):
    tree: Any
    traits: dict[str, Trait]
    leaves: Array
    rules: list[str]  # for each leaf
    age_cuts: list[int]  # the first age above each split
    scores: dict[str, float]

    def of(self, rows: Array) -> Array:
        """The profile for each row of traits."""
        return np.asarray(np.searchsorted(self.leaves, self.tree.apply(_one_hot(rows, self.traits))))


def table_of(traits: dict[str, Trait]) -> Array:
    return np.column_stack([trait.values for trait in traits.values()]).astype(float)


def _features(traits: dict[str, Trait]) -> list[tuple[int, int | None]]:
    """The tree's columns: each is a trait, and for one with labels, one of those."""
    return [
        (i, label)
        for i, trait in enumerate(traits.values())
        for label in ([None] if trait.labels is None else range(len(trait.labels)))
    ]


def _one_hot(rows: Array, traits: dict[str, Trait]) -> Array:
    columns = [rows[:, i] if label is None else rows[:, i] == label for i, label in _features(traits)]
    return np.array(columns, np.float32).T


def balanced(rows: Array, answer: Array, is_label: list[bool], seed: int) -> tuple[Array, Array]:
    """As many who say yes as who do not, at the geometric mean of the two. Large classes are sampled down,
    and small ones are filled by SMOTE, each from its own rows.
    """
    from imblearn.over_sampling import SMOTENC
    from imblearn.under_sampling import RandomUnderSampler

    if min(np.count_nonzero(answer == NO), np.count_nonzero(answer == UNDECIDED)) <= _NEIGHBOURS:
        answer = np.where(answer == YES, YES, NO)
    counts = np.bincount(answer, minlength=3)
    side = round(math.sqrt(counts[YES] * counts[:YES].sum()))
    wanted = {code: int(count) for code, count in enumerate([*apportion(counts[:YES], side), side]) if count}
    fewer = {code: count for code, count in wanted.items() if count < counts[code]}
    if more := {code: count for code, count in wanted.items() if count > counts[code]}:
        smote = SMOTENC(is_label, sampling_strategy=more, k_neighbors=_NEIGHBOURS, random_state=seed)
        rows, answer = smote.fit_resample(rows, answer)
    if fewer:
        rows, answer = RandomUnderSampler(sampling_strategy=fewer, random_state=seed).fit_resample(
            rows, answer
        )
    return rows, answer == YES


def grow(respondents: Respondents, settings: Survey, seed: int) -> Profiles:
    """The test rows are set aside before balancing, so none of them has a made-up twin in training."""
    try:
        import imblearn  # noqa: F401
        from sklearn.model_selection import train_test_split
        from sklearn.tree import DecisionTreeClassifier
    except ImportError:
        raise SettingError(
            "world.survey: needs scikit-learn and imbalanced-learn. Install them with "
            "`pip install scikit-learn imbalanced-learn`, or set world.survey = false."
        ) from None
    traits, says_yes, state = respondents.traits, respondents.answer == YES, int(stream(seed, "tree")) % 2**32
    if min(says_yes.sum(), (~says_yes).sum()) < _LEAST_A_SIDE:
        raise InputError(
            f"{respondents.source}: {says_yes.sum():,} of {len(says_yes):,} whole rows say yes, and a tree "
            f"needs {_LEAST_A_SIDE} who do and {_LEAST_A_SIDE} who do not. Check the answers, of which 4 "
            "and 5 mean yes."
        )
    rows = table_of(traits)
    train, test = train_test_split(
        np.arange(len(rows)), test_size=settings.held_out, stratify=says_yes, random_state=state
    )
    is_label = [trait.labels is not None for trait in traits.values()]
    taught, answers = balanced(rows[train], respondents.answer[train], is_label, state)
    tree = DecisionTreeClassifier(
        min_samples_leaf=settings.leaf_rows, max_leaf_nodes=_MOST_PROFILES, random_state=state
    )
    tree.fit(_one_hot(taught, traits), answers)
    is_right = tree.predict(_one_hot(rows[test], traits)) == says_yes[test]
    scores = {
        "tested": len(test),
        "accuracy": float(is_right.mean()),
        "balanced_accuracy": float(is_right[says_yes[test]].mean() + is_right[~says_yes[test]].mean()) / 2,
        "majority_accuracy": float(np.mean(says_yes[test] == (says_yes[train].mean() >= 0.5))),
    }
    rules, nodes = _rules(tree.tree_, traits), tree.tree_
    cuts = sorted({math.floor(cut) + 1 for cut in nodes.threshold[nodes.feature == 0]})
    return Profiles(
        tree, traits, np.array(sorted(rules)), [rules[leaf] for leaf in sorted(rules)], cuts, scores
    )


def _rules(nodes: Any, traits: dict[str, Trait]) -> dict[int, str]:
    """For each leaf, in words. A path is followed by narrowing the values that each trait can have."""
    features, whole = _features(traits), [np.unique(trait.values) for trait in traits.values()]
    found, paths = {}, [(0, dict[int, list[float]]())]
    for node, path in paths:
        if nodes.children_left[node] < 0:
            clauses = (_clause(*list(traits.items())[i], left, whole[i]) for i, left in sorted(path.items()))
            found[int(node)] = "; ".join(clauses) or "everyone"
            continue
        i, label = features[nodes.feature[node]]
        if label is None:
            low, high = path.get(i, [-math.inf, math.inf])
            cut = nodes.threshold[node]
            sides = [low, cut], [cut, high]
        else:
            sides = [value for value in path.get(i, list(whole[i])) if value != label], [label]
        paths += [
            (nodes.children_left[node], path | {i: sides[0]}),
            (nodes.children_right[node], path | {i: sides[1]}),
        ]
    return found


def _clause(name: str, trait: Trait, left: list[float], whole: Array) -> str:
    name = name.replace("_", " ")
    if trait.labels is not None:
        others = [value for value in whole if value not in left]
        listed = " or ".join(
            trait.labels[int(value)] for value in (left if len(left) <= len(others) else others)
        )
        return f"{name}: {'' if len(left) <= len(others) else 'not '}{listed}"
    low, high = np.floor(left) if (whole % 1 == 0).all() else left
    bounds = [f"over {low:.6g}"] * math.isfinite(low) + [f"up to {high:.6g}"] * math.isfinite(high)
    return f"{name} {', '.join(bounds)}"
