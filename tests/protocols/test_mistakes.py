"""Each usual mistake is planted by calculating an honestly wrong project, never by the code that looks for
it.
"""

import random

import pytest

from support.projects import batch, biomass, efficiency, factor, fuel, reading, waste_heat, wind


def uneven(project, parameter):
    for number, row in enumerate(r for r in project.tables["readings"] if r["parameter"] == parameter):
        row["value"] += 37 * number
    return project


def grid(project, value):
    return project.drop("factors", name="grid_displacement").add(
        "factors", factor("grid_displacement", value, "t/MWh")
    )


def in_kwh(project):
    for row in project.tables["readings"]:
        row["value"] *= 1000 if row["parameter"] == "electricity_exported" else 1
    return project


def late(folder):
    return biomass(folder).add("batches", batch("late", burned="2019-09-01"))


def levied(folder):
    return biomass(folder).set("options", levied_fuels=["oil"]).add("readings", *fuel("P12", 9000))


def ending(folder):
    return wind(folder).set("project", start="2011-10-15")


def credits(change):
    return lambda project: change(project).result().credits


PLANTED = [
    ("recs-not-netted", wind, credits(lambda p: p.drop("recs"))),
    ("imports-not-netted", wind, credits(lambda p: p.drop("readings", parameter="electricity_imported"))),
    ("gwp-set", biomass, credits(lambda p: p.set("project", factor_sets=["ipcc-sar"]))),
    ("grid-factor", wind, credits(lambda p: grid(p, "0.53"))),
    ("usage-for-displacement", wind, credits(lambda p: grid(p, "0.8"))),
    ("kwh-for-mwh", wind, credits(in_kwh)),
    (
        "overstored-batches",
        late,
        credits(lambda p: p.drop("batches", batch="late").add("batches", batch("late"))),
    ),
    ("levied-counted", levied, lambda p: int(p.result().tonnes("net_t"))),
    ("biogenic-counted", biomass, lambda p: int((r := p.result()).tonnes() + r.tonnes("biogenic_t"))),
    (
        "upstream-left-out",
        efficiency,
        credits(lambda p: p.drop("factors", name="upstream").add("factors", factor("upstream", 0, "kg/L"))),
    ),
    ("past-crediting", ending, credits(lambda p: p.set("project", start="2014-01-01"))),
    (
        "duplicated-month",
        lambda f: uneven(wind(f), "electricity_exported"),
        credits(
            lambda p: p.add(
                "readings", reading("electricity_exported", 1000 + 37 * 6, "MWh", "2019-07-01", "")
            )
        ),
    ),
]


def causes(project, asserted):
    result = project.set("period", asserted_t=asserted).result()
    (difference,) = result.body["differences"]
    assert ("unexplained" in result.findings("misstatement")[0]["message"]) == difference["unexplained"]
    return [[mistake["mistake"] for mistake in cause] for cause in difference["likely_causes"]]


@pytest.mark.parametrize(("name", "make", "claim"), PLANTED, ids=[case[0] for case in PLANTED])
def test_each_mistake_planted_alone_is_named(tmp_path, name, make, claim):
    assert [name] in causes(make(tmp_path / "true"), claim(make(tmp_path / "wrong")))


@pytest.mark.parametrize(
    ("change", "pair"),
    [
        (lambda p: grid(p.drop("recs"), "0.59"), ["recs-not-netted", "grid-factor"]),
        (lambda p: grid(in_kwh(p), "0.59"), ["grid-factor", "kwh-for-mwh"]),
    ],
)
def test_a_pair_of_mistakes_is_named(tmp_path, change, pair):
    assert pair in causes(wind(tmp_path / "true"), change(wind(tmp_path / "wrong")).result().credits)


def test_a_duplicated_month_is_found_in_a_pair(tmp_path):
    true, wrong = (uneven(wind(tmp_path / name), "electricity_exported") for name in ("true", "wrong"))
    grid(wrong, "0.53").add(
        "readings", reading("electricity_exported", 1000 + 37 * 11, "MWh", "2019-12-01", "")
    )
    assert ["grid-factor", "duplicated-month"] in causes(true, wrong.result().credits)


def test_rounding_up_is_named_and_not_blamed_on_something_else(tmp_path):
    assert causes(waste_heat(tmp_path), 2242) == [["rounding"]]


def test_a_random_wrong_number_is_unexplained(tmp_path):
    numbers = random.Random(2019).sample(range(4000, 11000), 5)
    assert [causes(wind(tmp_path / str(number)), number) for number in numbers] == [[]] * 5


def test_differences_that_cancel_are_still_material(tmp_path):
    project = wind(tmp_path).set("period", asserted_t=7145, asserted_by_vintage={"2019": 7145})
    result = project.set("period", asserted_by_source={"B1": 7350, "p1": "203.6", "P3": "1.2"}).result()
    by_vintage, by_source = result.body["differences"][0]["breakdowns"]
    assert [line["difference_t"] for line in by_source["lines"]] == ["200", "-200", "0"]
    assert [by_source[key] for key in ("net_t", "absolute_t", "net_material", "absolute_material")] == [
        "0",
        "400",
        False,
        True,
    ]
    assert by_vintage["absolute_t"] == "0"
    assert [finding["severity"] for finding in result.findings("misstatement")] == ["material"]
