import pandas as pd
import pytest

from geoeq import InputError, read_network


def capacities(classes, **options):
    links = pd.DataFrame({"u": 0, "v": range(1, len(classes) + 1), "type": classes, "lanes": 1})
    return read_network(links, **options).links["capacity"].tolist()


def test_starting_capacities_follow_the_class_in_any_vocabulary():
    osm = ["motorway", "trunk", "motorway_link", "primary", "secondary", "tertiary", "residential"]
    us = [
        "Interstate",
        "Expressway",
        "on-ramp",
        "Principal Arterial",
        "minor_arterial",
        "Collector",
    ]
    assert capacities([*osm, "living_street"]) == [2000, 1500, 1500, 1000, 800, 600, 600, 300]
    assert capacities(us) == [2000, 1500, 1500, 1000, 800, 600]


@pytest.mark.parametrize(
    "defaults",
    [
        {"primary": {"capacity": 7}},
        {"capacity": {"primary": 7}},
        {"capacity": 7, "motorway": {"capacity": 2000}},
        {"Arterial": {"capacity": 7}, "primary": {"capacity": 8}},
        pd.DataFrame({"capacity": [7]}, index=["primary"]),
    ],
)
def test_defaults_may_be_written_either_way_round(defaults):
    assert capacities(["arterial", "motorway"], defaults=defaults) == [7, 2000]


@pytest.mark.parametrize(
    ("defaults", "message"),
    [
        ({"primary": 900}, "Write it as"),
        ({"primary": {"cap": 900}}, "the fields are"),
        ({"primary": {"speed": 0}}, "above 0"),
        ({"primary": {"alpha": "high"}}, "Give a number"),
        ({1: {"road_class": "big"}}, "one of motorway"),
    ],
)
def test_bad_defaults_are_refused(defaults, message):
    with pytest.raises(InputError, match=message):
        capacities(["primary"], defaults=defaults)


def test_misspelled_class_is_reported():
    links = pd.DataFrame({"u": [1], "v": [2], "type": "primary"})
    assert "primry" in repr(read_network(links, defaults={"primry": {"speed": 5}}).report)
