import pytest

import fcvrp


def districts(kind="hard", members=((1, 2), (3, 4)), demands=(2, 3), **fields):
    clusters = [
        fcvrp.Cluster(members=group, demand=demand, name=name)
        for group, demand, name in zip(members, demands, ["north", "south"], strict=True)
    ]
    fields = {"capacity": 5, "coords": [(x, 0) for x in range(5)], **fields}
    return fcvrp.ClusteredInstance(kind=kind, clusters=clusters, **fields)


def violations(instance, routes):
    return " | ".join(fcvrp.check(instance, routes).violations)


def test_a_customer_in_no_cluster_is_named():
    with pytest.raises(ValueError, match=r"customer 4 .*no cluster"):
        districts(members=[(1, 2), (3,)])


def test_a_customer_in_two_clusters_is_named_with_both():
    with pytest.raises(ValueError, match=r"customer 2 .*north.*south"):
        districts(members=[(1, 2), (2, 3, 4)])


@pytest.mark.parametrize("kind", ["hard", "soft"])
def test_a_cluster_heavier_than_a_vehicle_is_named(kind):
    result = fcvrp.solve(districts(kind, demands=(2, 6)))
    assert result.status == "infeasible"
    assert "south" in result.reason


def test_only_a_hard_cluster_must_be_unbroken():
    assert fcvrp.check(districts("soft"), [[1, 3, 2, 4]]).valid
    assert "north" in violations(districts("hard"), [[1, 3, 4, 2]])


@pytest.mark.parametrize("kind", ["hard", "soft"])
def test_a_cluster_is_served_whole_by_one_vehicle(kind):
    assert "south" in violations(districts(kind), [[1, 2, 3], [4]])
    assert "4" in violations(districts(kind), [[1, 2, 3]])


def test_a_cluster_weighs_its_demand_once_and_as_typed():
    assert fcvrp.check(districts(demands=(0.1, 0.2), capacity=0.3), [[1, 2, 3, 4]]).valid
    assert "carries 5" in violations(districts(capacity=4), [[1, 2, 3, 4]])


@pytest.mark.parametrize("method", ["gts", "mtz"])
def test_a_method_for_families_says_so(method):
    with pytest.raises(fcvrp.InputError, match=f"'{method}' does not take hard clusters"):
        fcvrp.solve(districts(), method)
