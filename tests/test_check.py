import pytest

import fcvrp

INSTANCE = fcvrp.Instance(
    costs=[[0, 1, 2, 3], [1, 0, None, 5], [2, 4, 0, 6], [3, 5, 6.5, 0]],
    families=[
        fcvrp.Family(members=[1], visits=1, demand=0.1),
        fcvrp.Family(members=[2, 3], visits=1, demand=0.2, name="flour"),
    ],
    capacity=0.3,
    vehicles=1,
)
FOREIGN = fcvrp.Result(status="feasible", cost=1, routes=[[9]])


def test_decimal_loads_add_up_as_typed():
    verdict = fcvrp.check(INSTANCE, [[2, 1]])
    assert (verdict.valid, verdict.cost) == (True, 7)


@pytest.mark.parametrize(
    ("routes", "cost", "causes"),
    [
        ([[1, 2]], None, ["from customer 1 to customer 2 is forbidden"]),
        ([[1]], 2, ["family 'flour' needs 1 visit, but gets 0"]),
        ([[1, 3, 2]], 14.5, ["gets 2", "route 1 carries 0.5, over the capacity of 0.3"]),
        ([[1], [2]], 6, ["2 routes, but the fleet is exactly 1 vehicle"]),
        ([[2, 1], []], 7, ["route 2 is empty"]),
        ([[1, 3, 1]], 12, ["customer 1 is visited 2 times", "carries 0.4"]),
        ([[2, 1, 0, 4]], None, ["lists 0", "lists 4"]),
    ],
)
def test_every_violation_is_named(routes, cost, causes):
    verdict = fcvrp.check(INSTANCE, routes)
    assert verdict.cost == cost
    for cause, violation in zip(causes, verdict.violations, strict=True):
        assert cause in violation


def test_a_stated_cost_may_be_rounded_but_not_wrong():
    instance = fcvrp.read("tests/cases/fractional-distance.json")
    assert fcvrp.check(instance, [[1]], 2.83).valid
    assert not fcvrp.check(instance, [[1]], 2.82).valid
    assert not fcvrp.check(instance, [[1]], 3).valid


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fcvrp.check("a.json", [[1]]), "fcvrp.read opens a file"),
        (lambda: fcvrp.check(INSTANCE, "a.sol"), "fcvrp.read_solution opens a file"),
        (lambda: fcvrp.check(INSTANCE, [2, 1]), "a list of routes"),
        (lambda: fcvrp.check(INSTANCE, fcvrp.Result(status="unknown")), "the Result's .routes"),
        (lambda: fcvrp.write("a.json", INSTANCE), "expected an Instance, not str"),
        (lambda: fcvrp.write_solution([[2, 1]], "a.sol"), "expected the Result"),
        (lambda: fcvrp.write_solution(FOREIGN, "a.csv", instance=INSTANCE), "route 1 lists 9"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(call, cause):
    with pytest.raises(fcvrp.InputError, match=cause):
        call()


def test_a_changed_copy_is_validated():
    cheap = INSTANCE.model_copy(update={"costs": [[1] * 4] * 4})
    assert fcvrp.check(cheap, [[2, 1]]).cost == 3
    for update in {"capacity": -1}, {"capcity": 1}:
        with pytest.raises(ValueError, match=next(iter(update))):
            INSTANCE.model_copy(update=update)
