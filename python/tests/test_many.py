"""solve_many, against the closed form for a symmetric A with B = I and Q = q I."""

import pickle

import numpy as np
import pytest

import rachford

N = 24


@pytest.fixture
def network():
    random = np.random.default_rng(1)
    links = random.random((N, N))
    a = (links + links.T) / (2 * N) - np.eye(N)
    return a, *random.normal(size=(2, 6, N))


def closed_form(a, q, x0, xf):
    poles, vectors = np.linalg.eigh(a)
    start, end, rates = x0 @ vectors, xf @ vectors, np.sqrt(poles**2 + q)
    moving = (start**2 + end**2) / np.tanh(rates) - 2 * start * end / np.sinh(rates)
    return (rates * moving + poles * (start**2 - end**2)).sum(axis=-1) / 2


@pytest.mark.parametrize("q", [1, 0])
def test_certifies_each_case_and_samples_it_on_demand(network, q, verified):
    a, x0, xf = network
    x0[2], xf[2] = 0, 0
    x0[4], xf[4] = 1e-9 * x0[4], 1e-9 * xf[4]
    answers = rachford.solve_many(rachford.Problem(tf=1, A=a, B="identity", Q=q), x0=x0, xf=xf)
    expected = closed_form(a, q, x0, xf)
    assert [answer.objective for answer in answers] == pytest.approx(expected, rel=1e-9, abs=1e-30)
    for k, answer in enumerate([*answers[:5], pickle.loads(pickle.dumps(answers[5]))]):
        assert answer.status == "optimal"
        assert answer.certificate.duality_gap < 1e-9
        assert answer.solution.x.shape == (1001, N)
        assert answer.solution.x[-1] == pytest.approx(xf[k], rel=1e-7, abs=1e-20)
        assert answer.at(0).x == pytest.approx(x0[k], rel=1e-7, abs=1e-20)
        assert np.array_equal(answer.targets[N:, 2], xf[k])
        assert rachford.verify(answer).passed
        assert verified(answer)["objective"] == pytest.approx(expected[k], rel=1e-9, abs=1e-30)


def test_each_case_has_its_own_verdict(network, verified):
    a, _, xf = network
    problem = rachford.Problem(tf=1, A=a, B="identity", Q=1, lower=-1, upper=1, x0=0)
    targets = np.outer([0.01, 5, 0.02], xf[0])
    answers = rachford.solve_many(problem, xf=targets)
    assert [answer.status for answer in answers] == ["optimal", "infeasible", "optimal"]
    assert [verified(answer)["status"] for answer in answers] == [a.status for a in answers]
    assert all(rachford.verify(answer).passed for answer in answers)
    assert answers[2].objective == pytest.approx(closed_form(a, 1, 0 * xf[0], targets[2]))


def test_an_unreachable_case_is_not_taken_for_its_neighbours(network):
    _, x0, _ = network
    problem = rachford.Problem(tf=1, A=np.zeros((N, N)), B=np.eye(N)[:, 1:], Q=1)
    xf = x0.copy()
    xf[:, 1:] += 1
    xf[3, 0] += 1e-6
    statuses = [answer.status for answer in rachford.solve_many(problem, x0=x0, xf=xf)]
    assert statuses == 3 * ["optimal"] + ["infeasible"] + 2 * ["optimal"]


def test_small_cases_may_leave_different_entries_free():
    problem = rachford.Problem(tf=1, A=[[0, 1], [0, 0]], B=[0, 1])
    answers = rachford.solve_many(problem, x0=0, xf=[[1, 0], [1, None], [None, 2]])
    assert [answer.objective for answer in answers] == pytest.approx([6, 1.5, 2])
    assert answers[2].conditions == ["x0: x1", "x0: x2", "xf: x2"]
    assert rachford.solve_many(problem, xf=np.empty((0, 2))) == []


@pytest.mark.parametrize(
    ("ends", "words"),
    [
        ({"x0": np.zeros((3, 2)), "xf": np.zeros((4, 2))}, "one row for each case"),
        ({"xf": np.zeros((2, 3))}, "xf has shape (2, 3)"),
        ({"xf": [[0, np.nan]]}, "xf is NaN at [0, 1]"),
        ({"xf": [[0, 1], [0]]}, "different lengths"),
        ({}, "missing"),
    ],
)
def test_bad_cases_are_refused_by_name(ends, words):
    with pytest.raises(rachford.InputError) as refusal:
        rachford.solve_many(rachford.Problem(tf=1, A=[[0, 1], [0, 0]], B=[0, 1]), **ends)
    assert words in str(refusal.value)
