"""HUMAT's equations against values worked by hand, and its compiled day against a plain one."""

from types import SimpleNamespace

import numpy as np
import pytest
import reference_opinions
from helpers import backend_of, scenario, town_of

from epitown.behaviour import talk
from epitown.behaviour.decision import (
    ACCEPT,
    OTHER_DILEMMA,
    REJECT,
    SILENT,
    SOCIAL_DILEMMA,
    Network,
    OpinionState,
    decide,
    evaluate,
)
from epitown.behaviour.dynamics import News, OpinionDynamics
from epitown.core.random import below, derive, stream, uniform

# The generator of keyed draws relies on sums that wrap round, which NumPy warns of outside a kernel.
pytestmark = pytest.mark.filterwarnings("ignore:overflow encountered")


def opinion_state_of(*people, contacts=(0, 0), threshold=0.5, copies=1):
    """Each person is a row for each need: importance, and satisfaction by accepting and by rejecting."""
    values = np.array(people * copies, float)
    count, needs, _ = values.shape
    return OpinionState(
        stance=np.zeros(count, np.uint8),
        threshold=np.full(count, float(threshold)),
        fatigue=np.zeros(count),
        dilemmas=np.zeros(count, np.uint8),
        contacts=np.tile(np.array(contacts, np.int16), (count, 1)),
        importance=values[:, :, 0].copy(),
        satisfaction=values[:, :, 1:].copy(),
        fatigue_effect=np.zeros(needs),
        fear_effect=np.zeros(needs),
        tie_share=0.1,
        tie_break_key=stream("coin"),
    )


def decided(*args, **keys):
    opinion_state = opinion_state_of(*args, **keys)
    count = len(opinion_state.stance)
    decide(
        opinion_state,
        Network(np.zeros(count + 1, np.int64), np.zeros(0, np.int32)),
        np.arange(count, dtype=np.int32),
    )
    return opinion_state


def test_equations_1_to_3_give_evaluation_satisfaction_and_dissonance():
    opinion_state = opinion_state_of([(0.5, 0, 0), (0.8, -0.5, 0.25), (0.6, 1, -0.5)], contacts=(3, 1))
    # Accepting: 0.5 × (2 × 3/4 − 1) = 0.25, −0.4 and 0.6. Rejecting: −0.25, 0.2 and −0.3.
    assert evaluate(opinion_state, 0, ACCEPT)[:3] == pytest.approx((0.45 / 3, 2 * 0.4 / 1.25, -0.4))
    assert evaluate(opinion_state, 0, REJECT)[:3] == pytest.approx((-0.35 / 3, 2 * 0.2 / 0.75, 0.2))


def test_with_nothing_at_stake_there_is_no_dissonance():
    assert evaluate(opinion_state_of([(0, 0, 0), (0, 1, -1)]), 0, ACCEPT) == (0, 0, 0, 0)


@pytest.mark.parametrize(
    ("contacts", "satisfactions", "dilemmas"),
    [
        ((0, 4), (0.5, 0.5), SOCIAL_DILEMMA),
        ((4, 0), (-0.5, -0.5), SOCIAL_DILEMMA),
        ((4, 0), (-0.5, 0.5), OTHER_DILEMMA),
        ((4, 0), (0.5, 0.5), 0),
        ((2, 2), (-0.5, 0.5), 0),  # a neutral need opposes nothing
        ((4, 0), (0.5, -0.5, -0.5), 0),  # two against two
        ((0, 4), (0.5,), SOCIAL_DILEMMA + OTHER_DILEMMA),
    ],
)
def test_a_dilemma_is_one_need_against_all_the_others(contacts, satisfactions, dilemmas):
    opinion_state = opinion_state_of(
        [(1, 0, 0), *((1, value, 0) for value in satisfactions)], contacts=contacts
    )
    assert evaluate(opinion_state, 0, ACCEPT).dilemmas == dilemmas


@pytest.mark.parametrize(("threshold", "dilemmas"), [(0.63, OTHER_DILEMMA), (0.65, 0)])
def test_people_act_only_on_dissonance_above_their_threshold(threshold, dilemmas):
    opinion_state = decided(
        [(0.5, 0, 0), (0.8, -0.5, 0.25), (0.6, 1, -0.5)], contacts=(3, 1), threshold=threshold
    )
    assert (opinion_state.stance[0], opinion_state.dilemmas[0]) == (
        ACCEPT,
        dilemmas,
    )  # its dissonance is 0.64


# Hedonism and another need, each as satisfaction by the winner and the loser. Later rules favour the loser.
@pytest.mark.parametrize(
    ("hedonism", "other"),
    [
        pytest.param((-0.3, 0.0), (0.93, 0.0), id="satisfaction 0.21 higher"),
        pytest.param((0.1, 1.0), (0.2, -0.13), id="satisfaction 0.19 lower, and dissonance 0.23 lower"),
        pytest.param((0.1, 0.945), (0.4, -0.055), id="dissonance 0.11 lower"),
        pytest.param((0.955, 0.745), (-0.045, 0.2), id="dissonance 0.09 higher, and hedonism 0.21 higher"),
    ],
)
def test_ties_are_broken_by_dissonance_and_then_by_hedonism(hedonism, other):
    for winner, side in ((ACCEPT, 1), (REJECT, -1)):
        opinion_state = decided([(0, 0, 0), (1, *hedonism[::side]), (1, *other[::side])], copies=40)
        assert set(opinion_state.stance) == {winner}


def test_a_full_tie_is_broken_at_random():
    opinion_state = decided([(0, 0, 0), (1, 0.59, 0.4), (1, 0.5, 0.5)], copies=4000)
    assert opinion_state.stance.mean() == pytest.approx(0.5, abs=0.025)


def test_equations_4_to_6_move_the_listener_where_the_two_agree_in_sign():
    opinion_state = opinion_state_of(
        [(1, 0, 0), (0.9, 0.2, -0.4), (0.5, 0.6, 0.3)], [(0, 0, 0), (0.6, 1, -1), (0.5, -0.6, 0.8)]
    )
    # With a trust of 0.5, persuasion is 0.4 × 0.5 × (1 − 0.3) = 0.14 for hedonism, and 0 and 0.2 for the
    # other.
    assert talk.persuade(opinion_state, 0, 1, 0.4 * 0.5) == pytest.approx(0.48)
    assert opinion_state.satisfaction[0, 1:].ravel() == pytest.approx([0.312, -0.484, 0.6, 0.4])
    assert opinion_state.satisfaction[1, 1:].ravel().tolist() == [1, -1, -0.6, 0.8]


def test_equation_7_moves_a_listener_a_fifth_of_the_way_by_trust():
    opinion_state = opinion_state_of([(1, 0, 0), (0.9, -0.5, 0.25)], copies=2)
    talk.broadcast(opinion_state, np.array([0]), np.array([0.5]), ACCEPT)
    talk.broadcast(opinion_state, np.array([1]), np.array([1.0]), REJECT)
    assert opinion_state.satisfaction[:, 1].ravel() == pytest.approx([-0.35, 0.125, -0.6, 0.4])


@pytest.mark.parametrize(
    ("kind", "persuasions", "chosen"),
    [
        (talk.INQUIRY, [0.9, 0.9, -1, 0.9, -1], 2),  # not yet asked, though of the other stance
        (talk.INQUIRY, [0.1, 0.3, 0.9, 0.9, -1], 1),  # the same stance, and then the most persuasive
        (talk.SIGNAL, [-1, 0.9, 0.9, 0.9, -1], 0),
        (talk.SIGNAL, [0.9, 0.9, 0.2, 0.1, -1], 2),
    ],
)
def test_the_partner_is_the_untried_then_the_right_stance_then_the_most_swayed(kind, persuasions, chosen):
    opinion_state = opinion_state_of([(1, 0, 0), (1, 0, 0)], copies=6)
    opinion_state.stance[1:] = ACCEPT, ACCEPT, REJECT, REJECT, ACCEPT + SILENT
    conversations = talk.Conversations(
        np.column_stack([persuasions, persuasions]), 0.4, 0.0, (0.0, 1.0), stream(1), stream(2)
    )
    assert (
        talk.partner(opinion_state, Network(np.array([0, 5]), np.arange(1, 6)), conversations, 0, kind)
        == chosen
    )


def test_fatigue_and_fear_turn_what_is_felt():
    opinion_state = opinion_state_of([(0, 0, 0), (1, 0.6, -0.2)])
    opinion_state.fatigue[0], opinion_state.fatigue_effect[1] = 0.5, 0.5
    assert [evaluate(opinion_state, 0, side).hedonic for side in (ACCEPT, REJECT)] == pytest.approx(
        [0.2, 0.1]
    )
    opinion_state.fear_effect[1] = 0.5
    assert [evaluate(opinion_state, 0, side).hedonic for side in (ACCEPT, REJECT)] == pytest.approx(
        [0.6, -0.45]
    )


@pytest.mark.parametrize(
    "needs", [{}, {"safety": {"rejecting": [-1, 1]}}, {"a": {}, "b": {"accepting": [-1, 0.3]}}]
)
def test_the_compiled_day_is_the_plain_one(needs):
    study = scenario(
        200,
        opinions={
            "needs": needs,
            "most_neighbours": 4,
            "threshold_mean": 0.3,
            "random_conversations": 0.2,
            "trust": [0.2, 0.9],
        },
    )
    key, opinion_model = stream("run"), backend_of(study, town_of(study)).model.opinion_model
    opinion_dynamics = OpinionDynamics(opinion_model, key, 25)
    opinion_state, names = opinion_dynamics.opinion_state, ("accept", "reject")
    agents = {
        p: reference_opinions.Agent(
            p,
            list(opinion_state.importance[p]),
            {name: list(opinion_state.satisfaction[p, :, side]) for side, name in enumerate(names)},
            opinion_state.threshold[p],
            names[opinion_state.stance[p]],
        )
        for p in opinion_model.directory.people.tolist()
    }
    is_dead, first = np.zeros(200, bool), opinion_state.stance.copy()
    for day in range(25):
        if day == 10:
            is_dead[::3] = True
        opinion_dynamics.start_day(day, News(is_dead, np.zeros(day), False))
        living, today = {p: agent for p, agent in agents.items() if not is_dead[p]}, stream(key, "talk", day)
        starts, others = opinion_dynamics.ties.network
        for p, agent in living.items():
            agent.contacts = [living[other] for other in others[starts[p] : starts[p + 1]] if other in living]
        draws = SimpleNamespace(
            coin=lambda p: uniform(opinion_dynamics.opinion_state.tie_break_key, p) > 0.5,
            trust=lambda p, other: 0.2 + 0.7 * uniform(derive(stream(key, "trust"), p), other),
            lot=lambda p, kind, count, today=today: below(derive(today, kind), p, count),
            chats=lambda p, today=today: uniform(derive(today, 3), p) < 0.2,
        )
        counts = reference_opinions.day(
            [living[p] for p in opinion_dynamics.order(day) if p in living], draws
        )
        assert counts == [opinion_dynamics.daily[kind][day] for kind in talk.KINDS]
        assert [names[opinion_state.stance[p]] for p in living] == [agent.choice for agent in living.values()]
    theirs = np.array([[agent.satisfaction[name][1:] for name in names] for agent in agents.values()])
    assert opinion_state.satisfaction[list(agents), 1:] == pytest.approx(theirs.transpose(0, 2, 1))
    assert (
        all(opinion_dynamics.daily[kind].sum() > 20 for kind in talk.KINDS)
        and (first != opinion_state.stance % 2).any()
    )
    assert len(opinion_dynamics.ties.kinds) > len(opinion_model.ties.kinds), "some must have made new ties"
