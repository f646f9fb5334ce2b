"""Each protocol's sources against figures worked by hand (see support.projects)."""

from fractions import Fraction as F

import pytest

from ledger import InputError
from support.projects import (
    MADE_UP,
    Project,
    batch,
    biomass,
    conversion,
    efficiency,
    factor,
    fuel,
    monthly,
    reading,
    rec,
    waste_heat,
    wind,
)


@pytest.mark.parametrize(
    ("make", "sources", "credits"),
    [
        (wind, {"B1": "7150", "P1": "3.6", "P3": "1.2"}, 7145),
        (waste_heat, {"B1": "400", "B4": "1200", "B11": "650", "P1": "1.2", "P4": "3.6", "P5": "3.6"}, 2241),
        (efficiency, {"B1": "24", "B4": "72", "B10": "1920", "P1": "12", "P4": "36", "P10": "1440"}, 528),
        (conversion, {"B6": "12000", "B16": "650", "P10": "1.2", "P12": "3.6", "P15": "3461.976"}, 9183),
        (biomass, {"B6": "2600", "B15": "2000", "P3": "3.6", "P4": "1.2", "P15": "129.2"}, 4466),
    ],
)
def test_sources(tmp_path, make, sources, credits):
    result = make(tmp_path).result()
    assert result.sources == {code: F(tonnes) for code, tonnes in sources.items()}
    assert result.credits == credits


def test_a_whole_total_loses_no_tonne_to_a_division(tmp_path):
    thirds = [reading("electricity_exported", 100, "MWh", "2018-12-30", "2019-01-01", meter=m) for m in "ABC"]
    assert Project(tmp_path, "wind", readings=thirds).result().credits == 65


def test_a_straddling_reading_is_shared_by_real_time(tmp_path):
    """2019-03-10 has 23 hours in Alberta."""
    project = Project(
        tmp_path, "wind", readings=[reading("electricity_exported", 47, "MWh", "2019-03-10", "2019-03-11")]
    )
    assert project.set("period", end="2019-03-10").result().sources["B1"] == 23 * F("0.65")


def test_power_is_an_average_over_its_interval(tmp_path):
    rows = [
        reading("electricity_exported", 3000, "kW", "2019-12-31 23:00", "2020-01-01 01:00"),
        reading("electricity_exported", 6000, "kW", "2019-06-01 00:00", "2019-06-01 00:10"),
    ]
    assert Project(tmp_path, "wind", readings=rows).result().sources["B1"] == 4 * F("0.65")


def test_factors_apply_by_the_date_of_the_activity(tmp_path):
    project = wind(tmp_path).drop("factors", name="grid_displacement")
    project.add("factors", factor("grid_displacement", "0.6", "t/MWh", valid_to="2019-06-30"))
    project.add("factors", factor("grid_displacement", 500, "g/kWh", valid_from="2019-07-01"))
    assert project.result().sources["B1"] == (5940 - 880) * F("0.6") + 5940 * F("0.5")


def test_a_dedicated_customer_has_its_own_factor(tmp_path):
    project = wind(tmp_path).add(
        "readings", *monthly("electricity_exported", 10, "MWh", material="Gravel Pit")
    )
    project.add("factors", factor("grid_displacement", 1, "t/MWh", material="gravel-pit"))
    assert project.result().sources["B1"] == 7150 + 120


def test_own_factors_beat_sets_and_later_sets_beat_earlier(tmp_path):
    project = wind(tmp_path).add("readings", reading("refrigerant", 1, "t", material="hfc 134A"))
    assert project.set("project", factor_sets=["ipcc-ar4", "ipcc-sar"]).result().sources["P2"] == 1300
    assert project.add("factors", factor("gwp", 7, "t/t", gas="HFC-134a")).result().sources["P2"] == 7


def test_imports_may_name_the_source_that_drew_them(tmp_path):
    project = wind(tmp_path).add(
        "readings", reading("electricity_imported", 100, "MWh", source="P1", meter="yard")
    )
    assert project.result().sources["B1"] == 7150 - 65


def test_built_in_diesel(tmp_path):
    project = (
        wind(tmp_path)
        .drop("readings", parameter="fuel")
        .add("readings", reading("fuel", 1, "m3", source="P1", material="diesel"))
    )
    sources = project.set("project", factor_sets=["ipcc-ar4", "alberta-wind-2008"]).result().sources
    assert sources["P1"] == F("2.730") + F("0.000133") * 25 + F("0.0004") * 298
    assert sources["P3"] == F("0.138") + F("0.0109") * 25 + F("0.000004") * 298


def test_a_sector_row_takes_its_plain_fuels_upstream(tmp_path):
    row = reading("fuel", 1, "e3m3", source="P2", material="natural-gas-pipelines")
    project = Project(tmp_path, "wind", readings=[row]).set(
        "project", factor_sets=["ipcc-ar4", "alberta-wind-2008"]
    )
    assert project.result().sources == {
        "P2": F("1.891") + F("0.0019") * 25 + F("0.00005") * 298,
        "P3": F("0.133") + F("0.0026") * 25 + F("0.000007") * 298,
    }


def test_every_missing_factor_is_named_at_once(tmp_path):
    project = wind(tmp_path).drop("factors", name="grid_d").add("readings", *fuel("P2", material="gasoline"))
    with pytest.raises(InputError) as refusal:
        project.set("project", factor_sets=["ipcc-ar4", "alberta-wind-2008"]).result()
    assert "grid_displacement" in str(refusal.value)
    assert "combustion (gasoline, N2O)" in str(refusal.value)


def test_bills_use_the_gross_heating_value_and_formulas_the_net(tmp_path):
    project = waste_heat(tmp_path).drop("factors", name="heating_value")
    project.add("factors", factor("heating_value", 50, "MJ/L", material="oil", basis="gross"))
    project.add("factors", factor("heating_value", 40, "MJ/L", material="oil", basis="net"))
    sources = (
        project.add("readings", reading("fuel", 500, "GJ", source="P6", material="oil")).result().sources
    )
    assert (sources["B4"], sources["P6"]) == (1200, 30)


@pytest.mark.parametrize(
    ("make", "more", "source", "table", "every"),
    [
        (waste_heat, [], "P1", "1.2", "2.4"),
        (efficiency, fuel("P5", 1000), "P1", "12", "24"),
        (conversion, fuel("P4"), "P10", "1.2", "2.4"),
    ],
)
def test_upstream_scope(tmp_path, make, more, source, table, every):
    project = make(tmp_path).add("readings", *more)
    result = project.result()
    (reading_used,) = (item for item in result.body["interpretations"] if item["id"] == "upstream-scope")
    assert result.sources[source] == F(table)
    assert F(reading_used["difference_t"]) == F(every) - F(table)
    assert project.set("options", upstream_scope="all").result().sources[source] == F(every)


def test_fuel_from_stocks_and_purchases(tmp_path):
    def tank(parameter, day, litres):
        return reading(parameter, litres, "L", day, "", source="P1", material="oil")

    project = wind(tmp_path).drop("readings", parameter="fuel")
    project.add("readings", tank("fuel_stock", "2019-01-01", 500), tank("fuel_purchased", "2019-05-01", 2000))
    with pytest.raises(InputError, match="no closing stock"):
        project.result()
    assert project.add("readings", tank("fuel_stock", "2020-01-01", 1500)).result().sources["P1"] == 3
    with pytest.raises(InputError, match="cannot follow"):
        project.drop("readings", parameter="fuel_purchased").result()


@pytest.mark.parametrize(
    ("status", "ghg", "netted"),
    [
        ("sold", "", 1),
        ("transferred", "", 1),
        ("retired", "yes", 1),
        ("held", "", 0),
        ("cancelled", "", 0),
        ("sold", "no", 0),
    ],
)
def test_which_recs_are_netted(tmp_path, status, ghg, netted):
    project = wind(tmp_path).add("recs", rec(100, status, includes_ghg=ghg, transferred_on="2021-01-01"))
    assert project.result().sources["B1"] == 7150 - 65 * netted


def test_declared_baseline(tmp_path):
    project = efficiency(tmp_path)
    intensity = {"source": "B10", "value": "2.5", "unit": "kWh/kg", "citation": MADE_UP}
    project.settings["baseline"] = {"method": "declared", "intensities": [intensity]}
    assert project.result().sources["B10"] == 1200 * F("2.5") * F("0.8")


def regression(folder, drivers, use):
    """Months of 2013 from a known line, and 2019 with the same production and weather."""
    project = Project(folder, "energy-efficiency", readings=[])
    for year in (2013, 2019):
        for month, row in enumerate(monthly("temperature", 0, "degC", year)):
            days, degrees, made = int(row["end"][-2:]), 3 * month - 10, 100 + month * month
            source = "B10" if year == 2013 else "P10"
            for parameter, value, unit, code in (
                ("temperature", degrees, "degC", ""),
                ("production", made, "t", ""),
                ("electricity_used", use(days, degrees, made) if year == 2013 else 1, "MWh", source),
            ):
                project.add(
                    "readings", {**row, "parameter": parameter, "value": value, "unit": unit, "source": code}
                )
    return project.set("baseline", method="regression", start="2013-01-01", end="2013-12-31", drivers=drivers)


@pytest.mark.parametrize(
    ("drivers", "use", "line"),
    [
        (["temperature"], lambda days, t, made: days * (50 - t), ["50", "-1"]),
        (
            ["production", "hdd"],
            lambda days, t, made: days * (5 + 3 * max(18 - t, 0)) + 2 * made,
            ["5", "2", "3"],
        ),
        (["cdd"], lambda days, t, made: days * (9 + 4 * max(t - 18, 0)), ["9", "4"]),
    ],
)
def test_regression_recovers_a_known_line(tmp_path, drivers, use, line):
    project = regression(tmp_path, drivers, use)
    result = project.result()
    (model,) = result.body["models"]
    assert [model["coefficients"][name] for name in ("intercept", *drivers)] == line
    assert (model["r2"], model["cv_rmse"]) == ("1", "0")
    baseline = sum(row["value"] for row in project.tables["readings"] if row["source"] == "B10")
    assert result.sources["B10"] == baseline * F("0.8")
    assert not result.findings("model-fit")


def test_a_meter_replaced_in_the_baseline_window_gives_one_model(tmp_path):
    project = regression(tmp_path, ["temperature"], lambda days, t, made: days * (50 - t))
    whole = project.result().sources
    baseline = [row for row in project.tables["readings"] if row["source"] == "B10"]
    for month, row in enumerate(baseline):
        row["meter"] = "old" if month < 6 else "new"
    assert project.result().sources == whole
    project.add("readings", *({**row, "meter": "annex"} for row in baseline[:6]))
    assert project.result().findings("baseline-history")


def test_a_general_co2e_factor_never_replaces_a_materials_own_gas(tmp_path):
    project = wind(tmp_path).drop("factors", name="combustion")
    project.add(
        "factors", factor("combustion", 1, "kg/L"), factor("combustion", 3, "kg/L", material="oil", gas="CO2")
    )
    with pytest.raises(InputError, match=r"combustion \(oil, CH4\)"):
        project.result()


def test_a_poor_or_stretched_regression_is_a_finding(tmp_path):
    scattered = regression(tmp_path / "a", ["temperature"], lambda days, t, made: 900 if t % 2 else 10)
    assert "CV(RMSE)" in scattered.result().findings("model-fit")[0]["message"]
    stretched = regression(tmp_path / "b", ["temperature"], lambda days, t, made: days * (50 - t))
    stretched.drop("readings", parameter="temperature", start="2019")
    stretched.add("readings", *monthly("temperature", -30, "degC"))
    assert "well outside" in stretched.result().findings("model-fit")[0]["message"]


def test_a_gap_in_project_readings_earns_no_baseline(tmp_path):
    sources = efficiency(tmp_path).drop("readings", source="P10", start="2019-03").result().sources
    assert (sources["B10"], sources["P10"], sources["B4"]) == (1760, 1320, 72)


def test_a_source_that_is_no_longer_used_must_be_denied_to_earn(tmp_path):
    project = efficiency(tmp_path).drop("readings", source="P4")
    assert "B4" not in project.result().sources
    assert project.set("nil", P4="the boiler was removed").result().sources["B4"] == 72


def test_samples_are_averaged_by_quarter_and_a_missed_one_takes_the_worst(tmp_path):
    project = conversion(tmp_path).drop("composition", date="2019-11")
    project.add(
        "composition",
        {"date": "2019-01-20", "plastics_pct": 20, "paper_textiles_pct": 15, "carbon_in_plastics_pct": 60},
    )
    sources = project.result().sources
    plain, measured = F("0.28795"), F("0.44")
    assert sources["P15"] == 3000 * ((plain + measured) / 2 + 2 * plain + measured) + F("6.576")
    assert sources["B6"] == 3000 * (F(3, 4) + 1 + 1 + F(1, 2))


def test_trips_and_no_landfill(tmp_path):
    project = conversion(tmp_path)
    del project.settings["landfill"]
    for source, km in (("B4", 4000), ("P4", 1000)):
        project.add(
            "trips",
            {"date": "2019-05-05", "source": source, "material": "oil", "distance_km": km, "l_per_100km": 50},
        )
    sources = project.result().sources
    assert (sources["B4"], sources["P4"], sources.get("B6")) == (6, F("1.5"), None)


def existing(folder):
    """1 MWh and 10 GJ for each tonne made; 0.5 t/MWh and 0.05 t/GJ."""
    project = biomass(folder).set("options", facility="existing", onsite_electricity_levied=False)
    for parameter, value, unit, source in (
        ("historic_production", 3000, "t", ""),
        ("historic_electricity", 3000, "MWh", ""),
        ("historic_emissions", 1500, "t", "B13"),
        ("historic_heat", 30000, "GJ", "B18"),
        ("historic_emissions", 1500, "t", "B18"),
    ):
        project.add("readings", reading(parameter, value, unit, "2011-01-01", "2013-12-31", source=source))
    project.add(
        "readings",
        reading("production", 1200, "t"),
        reading("heat_generated", 20000, "GJ"),
        reading("heat_dumped", 1000, "GJ"),
    )
    return project.add("factors", factor("displaced_heat", "0.06", "t/GJ"))


def test_an_existing_facility_serves_itself_first(tmp_path):
    project = existing(tmp_path)
    result = project.result()
    assert [result.sources[code] for code in ("B13", "B6", "B18", "B16")] == [600, 1820, 600, 420]
    assert result.tonnes("net_t") - result.tonnes() == 1020
    assert project.set("options", onsite_electricity_levied=True).result().tonnes() == result.tonnes() - 600


def test_levied_and_biogenic_tonnes_stand_apart(tmp_path):
    project = biomass(tmp_path).set("options", levied_fuels=["Oil"])
    result = project.add("readings", *fuel("P1"), reading("emissions", 5, "t", source="B20")).result()
    (vintage,) = result.vintages
    assert vintage["levied"] == {"P1": "3.6", "P3": "3.6"}
    assert (vintage["baseline_non_levied_t"], vintage["project_levied_t"]) == ("4600", "7.2")
    assert vintage["non_levied"] == {"B6": "2600", "B15": "2000", "P4": "2.4", "P15": "129.2"}
    assert [vintage[k] for k in ("levied_t", "eligible_t", "net_t", "biogenic_t", "baseline_biogenic_t")] == [
        "-7.2",
        "4468.4",
        "4461.2",
        "6800",
        "5",
    ]


def test_an_ineligible_batch_loses_its_share_and_keeps_its_emissions(tmp_path):
    sources = biomass(tmp_path).add("batches", batch("late", burned="2019-09-01")).result().sources
    assert (sources["B6"], sources["B15"], sources["P15"]) == (
        (4800 * F(4, 5) - 800) * F("0.65"),
        2000,
        F("161.5"),
    )


def test_open_burning_decay_and_plastics(tmp_path):
    project = biomass(tmp_path).set(
        "stream",
        kind="msw",
        landfill={
            "mcf": 1,
            "doc": "0.15",
            "docf": "0.5",
            "f": "0.5",
            "recovered": 0,
            "oxidised": 0,
            "k": "0.5",
            "years": 2,
            "citation": MADE_UP,
        },
    )
    project.tables["batches"] = [batch("town", 2000, basis="wet", plastics_pct=10)]
    sources = project.add("factors", factor("plastics", 3, "t/t")).result().sources
    assert sources["P15"] == 600 + F("32.3")
    assert abs(sources["B15"] - 2000 * F("0.05") * F("0.5") * F("1.6065306597126334") * 25) < F(1, 10**9)

    project.set("stream", fate="open-burning")
    project.tables["disposal_history"] = [
        {**row, "fate": "open-burning"} for row in project.tables["disposal_history"]
    ]
    project.add(
        "factors",
        factor("open_burning", 2, "kg/t", gas="CH4", basis="wet"),
        factor("open_burning", 1, "kg/t", gas="N2O"),
    )
    assert project.result().sources["B15"] == 4 * 25 + 298


def test_energy_balance_flexibility(tmp_path):
    project = biomass(tmp_path).set("options", boiler_efficiency="0.5")
    project.add("readings", reading("energy_output", 5024, "GJ"), *fuel("P15"))
    project.add(
        "factors",
        factor("biomass_energy", 100, "g/GJ", gas="CH4"),
        factor("biomass_energy", 0, "g/GJ", gas="N2O"),
    )
    assert project.result().sources["P15"] == 25 + F("3.6")


def test_a_plant_that_draws_more_than_it_makes_pays_for_the_shortfall(tmp_path):
    project = (
        biomass(tmp_path)
        .drop("recs")
        .add("readings", reading("electricity_consumed", 5000, "MWh", meter="B"))
    )
    sources = project.result().sources
    assert (sources.get("B6"), sources["P12"]) == (None, 160)


def test_b6_factor_option_and_its_difference(tmp_path):
    project = biomass(tmp_path)
    readings = {item["id"]: item["difference_t"] for item in project.result().body["interpretations"]}
    assert readings["b6-factor"] == "-600"
    assert "table-6-labels" in readings and "stand-mortality" not in readings
    assert project.set("options", b6_factor="usage").result().sources["B6"] == 3200
