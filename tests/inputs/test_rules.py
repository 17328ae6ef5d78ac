"""Every public function that takes a table, against every rule for input that applies."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import survlib as sl

TABLE = {"exposure": "z", "outcome": "event", "strata": "site"}


@dataclass
class Method:
    """``run`` gives numbers. ``uses`` says which rules apply."""

    run: Any
    uses: str


def sampled(sample):
    return sample[["x", "set", "case", "weight"]].to_numpy(float)


def curves(d, **o):
    return sl.kaplan_meier(d, by="arm", **o).table.drop(columns="group").to_numpy(float)


def shortest(d):
    """A horizon within the study, whichever unit its times have been put in."""
    time = d["time"] if isinstance(d, pd.DataFrame) and "time" in d else None
    is_scaled = time is not None and time.dtype.kind == "f" and time.max() < 12
    return round(float(time.max()) / 2, 4) if is_scaled else 8


def on_pieces(rows, entry="entry", **o):
    return sl.cox(rows, ["x"], entry=entry, **o).cov


def choice(d, **o):
    return sl.select_models(d, ["x", "arm"], **o).AICF


def risks(d, **o):
    found = sl.cumulative_incidence(d, event="event", by="arm", **o)
    return found.table.drop(columns=["group", "cause"]).to_numpy(float)


METHODS = {
    "cumulative_incidence": Method(risks, "time weights arm test causes"),
    "cause_specific_cox": Method(
        lambda d, **o: sl.cause_specific_cox(d, ["x", "arm"], event="event", **o).summary().se,
        "time weights arm x test causes",
    ),
    "fine_gray": Method(
        lambda d, **o: sl.fine_gray(d, ["x", "arm"], event="event", cause=None, **o).cov,
        "time weights arm x test causes from-zero",
    ),
    "kaplan_meier": Method(curves, "time weights arm"),
    "restricted_mean": Method(
        lambda d, **o: sl.restricted_mean(d, horizon=shortest(d), by="arm", **o).ratios,
        "time weights arm",
    ),
    "max_combo": Method(
        lambda d, **o: sl.max_combo(d, by="arm", **o).z, "time weights arm test two"
    ),
    "logrank": Method(
        lambda d, **o: sl.logrank(d, by="arm", **o).statistic, "time weights arm test"
    ),
    "cox": Method(lambda d, **o: sl.cox(d, ["x", "arm"], **o).cov, "time weights arm x test"),
    "cox formula": Method(
        lambda d, **o: sl.cox(d, "x + arm", **o).cov, "time weights arm x test"
    ),
    "compare_ties": Method(
        lambda d, **o: sl.compare_ties(d, ["x"], **o).coef, "time weights x test"
    ),
    "parametric": Method(
        lambda d, **o: sl.parametric(d, ["x", "arm"], **o).se[1:], "time weights arm x test"
    ),
    "aft": Method(
        lambda d, **o: sl.aft(d, ["x", "arm"], distribution="lognormal", **o).se[1:],
        "time weights arm x test",
    ),
    "subgroups": Method(
        lambda d, **o: sl.subgroups(d, "arm", by="z", adjust=["x"], **o).table.se,
        "time weights x test",
    ),
    "split_follow_up": Method(
        lambda d, **o: on_pieces(sl.split_follow_up(d, at=0.01, **o), **o), "time"
    ),
    "compare_distributions": Method(
        lambda d, **o: sl.compare_distributions(d, ["x"], **o).table.scale,
        "time weights x test",
    ),
    "select_models": Method(choice, "time weights arm x test"),
    "nested_case_control": Method(
        lambda d, **o: sampled(sl.nested_case_control(d, controls=1, **o)), "time test"
    ),
    "counter_match": Method(
        lambda d, **o: sampled(sl.counter_match(d, by="arm", per_stratum=1, **o)),
        "time arm test",
    ),
    "logistic": Method(
        lambda d, **o: sl.logistic(d, ["x", "arm"], outcome="event", **o).se[1:],
        "weights arm x test",
    ),
    "conditional_logistic": Method(
        lambda d, **o: (
            sl.conditional_logistic(d, ["x", "arm"], case="event", sets="site", **o).cov
        ),
        "weights arm x test",
    ),
    "sampled_cox": Method(
        lambda d, **o: (
            sl.sampled_cox(d, ["x", "arm"], case="event", sets="site", weight=None, **o).cov
        ),
        "arm x test",
    ),
    "two_by_two": Method(lambda d, **o: sl.two_by_two(d, **TABLE, **o), "weights"),
    "odds_ratio": Method(lambda d, **o: sl.odds_ratio(d, **TABLE, **o).upper, "weights test"),
    "mantel_haenszel_test": Method(
        lambda d, **o: sl.mantel_haenszel_test(d, **TABLE, **o).statistic, "weights test"
    ),
    "homogeneity_test": Method(
        lambda d, **o: sl.homogeneity_test(d, **TABLE, **o).statistic, "weights test"
    ),
}
# These take arrays, fits, two tables, settings, dates or files, and have tests of their own.
NO_TABLE = {
    "turnbull", "add_measurements", "compare_models", "save_table",
    "delayed_effect_design", "fleming_harrington", "piecewise", "pairwise_two_sample",
    "hardy_weinberg", "read_table", "follow_up",
}  # fmt: skip


def each(*needs, but=None):
    names = [name for name, method in METHODS.items() if set(needs) <= set(method.uses.split())]
    names = [name for name in names if but not in METHODS[name].uses.split()]
    return pytest.mark.parametrize("run", [METHODS[name].run for name in names], ids=names)


def study():
    rng, row = np.random.default_rng(0), np.arange(48)
    time = np.where(row < 6, 12, rng.integers(1, 10, 48)).astype(float)
    return pd.DataFrame(
        {
            "x": rng.normal(size=48).round(3),
            "time": time,
            "event": (time < 12) * (rng.random(48) < 0.7).astype(int),
            "arm": np.array(["drug", "placebo"])[row % 2],
            "z": rng.integers(0, 2, 48),
            "site": row // 2 % 3,
            "copies": rng.integers(0, 4, 48),
        }
    )


def with_cell(column, value, row=7):
    data = study()
    data[column] = data[column].astype(object if isinstance(value, str) else data[column].dtype)
    data.loc[row, column] = value
    return data


def test_no_public_function_is_left_out():
    functions = {
        name for name in sl.__all__ if name[0].islower() and callable(getattr(sl, name))
    }
    assert functions == NO_TABLE | {name.split()[0] for name in METHODS}


FORMS = {
    "booleans": lambda d: d.assign(event=d.event == 1),
    "yes and no": lambda d: d.assign(event=d.event.map({1: "YES", 0: "no "})),
    "true and false": lambda d: d.assign(event=d.event.map({1: "True", 0: "FALSE"})),
    "shuffled": lambda d: d.sample(frac=1, random_state=0).set_axis([0] * len(d)),
    "nullable": lambda d: d.convert_dtypes(),
    "arrow": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda d: d.astype(object),
    "categorical": lambda d: d.astype(
        {"event": "category", "site": "category", "time": "category"}
    ),
    "unused level": lambda d: d.assign(arm=pd.Categorical(d.arm, ["none", "drug", "placebo"])),
    "arrow dictionary": lambda d: d.assign(
        arm=pd.arrays.ArrowExtensionArray(pa.array(d.arm.tolist()).dictionary_encode())
    ),
    "dict": lambda d: d.to_dict("list"),
    "polars": lambda d: pl.DataFrame(d.to_dict("list")),
    "polars enum": lambda d: pl.DataFrame(d.to_dict("list")).cast(
        {"arm": pl.Enum(["drug", "placebo"])}
    ),
}


@each()
def test_the_form_of_the_table_does_not_matter_and_it_is_not_modified(run):
    expected = run(study())
    for name, form in FORMS.items():
        data = form(study())
        assert_allclose(run(data), expected, rtol=1e-9, err_msg=name)
        assert data.equals(form(study())) if hasattr(data, "equals") else data == form(study())


@each(but="causes")
@pytest.mark.parametrize("codes", [(1, 2), ("alive", "dead")])
def test_another_event_coding_must_be_named(run, codes):
    data = study().assign(event=lambda d: d.event.map(dict(enumerate(codes))))
    with pytest.raises(sl.DataError, match=f"'event'.*{codes[0]}.*{codes[1]}.*event_value"):
        run(data)
    assert_allclose(run(data, event_value=codes[1]), run(study()))
    with pytest.raises(sl.DataError, match="does not occur"):
        run(data, event_value="relapsed")


@each(but="causes")
def test_no_level_is_suggested_by_its_sort_order(run):
    data = study().assign(event=lambda d: d.event.map({1: "Dead", 0: "Living"}))
    with pytest.raises(sl.DataError, match="'Dead' and 'Living'.*event_value") as refusal:
        run(data)
    assert str(refusal.value).count("Living") == str(refusal.value).count("Dead") == 1
    with pytest.raises(sl.DataError, match="does not occur") as refusal:
        run(data.assign(event=study().event.map("cause {}".format)), event_value="cause 2")
    assert "Did you mean" not in str(refusal.value)


@each()
@pytest.mark.parametrize("form", ["objects", "nullable", "arrow"])
def test_missing_values_are_dropped_with_a_warning(run, form):
    data = FORMS[form](study().assign(event=lambda d: d.event.mask(d.index.isin([7, 8]))))
    with pytest.warns(sl.DataWarning, match="Dropped 2 rows.*2 in 'event'"):
        result = run(data)
    assert_allclose(result, run(study().drop([7, 8])))


@each()
def test_an_unknown_column_gets_a_suggestion(run):
    with pytest.raises(sl.DataError, match="no column 'event'. Did you mean 'Event'"):
        run(study().rename(columns={"event": "Event"}))


@each()
def test_what_is_not_a_table_is_refused(run):
    for data in ("study.csv", study().iloc[:0], {"time": [1, 2], "event": [1]}):
        with pytest.raises(sl.DataError):
            run(data)


@each("time")
@pytest.mark.parametrize(
    ("value", "problem"), [(-1, "negative"), (np.inf, "infinite"), ("12+", "not a number")]
)
def test_a_bad_time_is_refused_by_row(run, value, problem):
    with pytest.raises(sl.DataError, match=f"'time'.*{problem}.*in row 7"):
        run(with_cell("time", value))


@each("time", but="from-zero")
def test_entry_times(run):
    late = study().assign(start=lambda d: (d.index == 7) * (d.time + 1))
    with pytest.raises(sl.DataError, match="'start' is after.*in row 7"):
        run(late, entry="start")
    with pytest.warns(sl.DataWarning, match="Dropped 1 row.*never at risk"):
        result = run(late.assign(start=np.minimum(late.start, late.time)), entry="start")
    assert_allclose(result, run(late.drop(7), entry="start"))


@each("time")
def test_rounding_error_and_timedeltas(run):
    data = study()
    noisy = data.time * (1 + 1e-14 * (data.index % 3))
    for time in (noisy, pd.to_timedelta(data.time, unit="D")):
        assert_allclose(run(data.assign(time=time)), run(data), rtol=1e-9)


@each("time", but="from-zero")
@pytest.mark.parametrize("unit", [10, 365.25])
@pytest.mark.parametrize("column", ["time", "start"])
def test_single_precision_times_tie_with_double_ones(run, unit, column):
    data = study().assign(
        start=lambda d: (d.index % 3 == 1) * (d.time // 2) / unit, time=lambda d: d.time / unit
    )
    single = data.astype({column: "float32"})
    assert_allclose(run(single, entry="start"), run(data, entry="start"), rtol=1e-6)


@each("weights")
def test_weights_are_frequencies(run):
    data = study()
    repeated = data.loc[data.index.repeat(data.copies)]
    assert_allclose(run(data, weights="copies"), run(repeated), rtol=1e-8)
    with pytest.raises(sl.DataError, match="'copies'.*negative.*in row 7"):
        run(with_cell("copies", -1), weights="copies")


@each("test")
def test_no_events(run):
    with pytest.raises(sl.DataError, match="no events"):
        run(study().assign(event=0))


@each("x")
def test_a_covariate_far_from_zero_a_constant_one_and_a_stray_cell(run):
    data = study().assign(x=lambda d: (d.x * 8).round())
    assert_allclose(run(data.assign(x=data.x + 20240301)), run(data), rtol=1e-8)
    with pytest.raises(sl.DataError, match="'x' is constant"):
        run(data.assign(x=0.1))
    with pytest.raises(sl.DataError, match="'x' holds numbers, except for: '<1' in row 7"):
        run(with_cell("x", "<1"))


@each("x", "arm")
def test_collinear_covariates_and_identifiers(run):
    data = study()
    with pytest.raises(sl.DataError, match=r"'arm\[placebo\]' is collinear with 'x'"):
        run(data.assign(x=3.0 * (data.arm == "drug")))
    with pytest.raises(sl.DataError, match="'arm' has 48 levels.*identifier"):
        run(data.assign(arm=[f"P{k}" for k in data.index]))


@each("arm", but="two")
def test_levels_that_look_alike_get_a_warning(run):
    data = study()
    data.loc[data.index % 4 == 0, "arm"] = "Drug "
    with pytest.warns(sl.DataWarning, match="'Drug ' and 'drug'"):
        run(data)


def test_the_reference_is_printed_and_can_be_chosen():
    usual, chosen = (sl.cox(study(), ["arm"], reference=r) for r in (None, {"arm": "placebo"}))
    assert_allclose(chosen.coef["arm[drug]"], -usual.coef["arm[placebo]"])
    assert "Reference level of arm: placebo" in repr(chosen)
    with pytest.raises(sl.DataError, match="Did you mean 'placebo'"):
        sl.cox(study(), ["arm"], reference={"arm": "plasebo"})


def test_near_ties_against_r():
    data = {
        "time": [0.1 + 0.2, 0.3, 0.3, 0.7000000000000001, 0.7, 0.9, 1.2, 1.5],
        "event": [1, 1, 0, 1, 0, 1, 1, 0],
        "x": [1, 0, 0, 1, 0, 1, 0, 0],
    }
    assert sl.kaplan_meier(data).table.query("events > 0").at_risk.tolist() == [8, 5, 3, 2]
    assert_allclose(sl.logrank(data, by="x").statistic, 2.6623340835, rtol=1e-9)


def test_a_huge_time_does_not_merge_the_small_ones():
    assert len(sl.kaplan_meier({"time": [1, 2, 3, 1e12], "event": 1}).table) == 4


def test_formulas_find_their_columns():
    data = study().rename(columns={"x": "IL-6 high"})
    plain = sl.cox(data, ["IL-6 high"]).coef.item()
    for formula in ("IL-6 high", "`IL-6 high`", "center(`IL-6 high`)", "I(`IL-6 high` + 1)"):
        assert_allclose(sl.cox(data, formula).coef.item(), plain, rtol=1e-9)
    for formula, message in [
        ("log(z)", "not a finite"),
        ("time ~ z", "only"),
        ("z + (", "read"),
    ]:
        with pytest.raises(sl.DataError, match=message):
            sl.cox(data, formula)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + x**2", "power"),
        ("log(copies + 1)^2", "power"),
        ("x - 1", "intercept"),
        ("z:time", "'time' is the outcome"),
        ("x + strata(site)", "Strata have an option"),
    ],
)
def test_a_formula_that_does_not_mean_what_it_says_is_refused(formula, message):
    with pytest.raises(sl.DataError, match=message):
        sl.cox(study(), formula)


def test_powers_that_mean_what_they_say():
    fit = sl.cox(study(), "(z + copies)**2 + I(x**2) + I((x > 0) | (z > 0))")
    assert len(fit.coef) == 5


@pytest.mark.parametrize("method", [sl.cox, sl.parametric])
def test_new_data_never_recentre_a_formula(method):
    def survival(formula):
        return method(study(), formula).survival({"x": 1.5}, times=[5]).table.survival

    assert_allclose(survival("center(x)"), survival("x"), rtol=1e-8)
    for formula in ("I(x - x.mean())", "I(x / x.std())"):
        assert_allclose(survival(formula), survival("x"), rtol=1e-8)


def counter_matched():
    return sl.counter_match(study(), by="arm", per_stratum=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: sl.cox(with_cell("arm", "NA"), ["arm"], firth=True),
            "'NA' is fitted as a level",
        ),
        (
            lambda: sl.cox(
                study().assign(x=lambda d: [f"{k % 12} kg" for k in d.index]), ["x"], firth=True
            ),
            "look like numbers",
        ),
        (lambda: sl.cox(study(), ["x"], cluster="site"), "only 3 clusters"),
        (lambda: sl.cox(counter_matched(), ["x"]), "use sampled_cox"),
        (lambda: sl.conditional_logistic(counter_matched(), ["x"]), "use sampled_cox"),
        (lambda: sl.compare_ties(with_cell("x", np.nan), ["x"]), "Dropped 1 row"),
        (
            lambda: sl.follow_up({"a": ["2020-01-01"], "b": [None]}, start="a", end="b"),
            "last contact",
        ),
    ],
)
def test_a_likely_mistake_gets_one_warning(call, message):
    with pytest.warns(sl.DataWarning, match=message) as caught:
        call()
    assert len(caught) == 1


def test_a_level_may_be_a_tuple():
    data = study().assign(pair=lambda d: [(arm, 1) for arm in d.arm])
    assert_allclose(sl.cox(data, ["pair"]).coef, sl.cox(data, ["arm"]).coef)


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, pd.NaT])
def test_any_mark_of_a_gap_among_whole_numbers_is_missing(gap):
    data = pd.DataFrame({"time": pd.Series([1, gap, 3, 5], dtype=object), "event": 1})
    with pytest.warns(sl.DataWarning, match="Dropped 1 row"):
        assert sl.kaplan_meier(data).median == 3
