"""Record a release: ``python tests/released/record.py OUT.zip``, with that release installed.

The archive holds the public names and signatures, pickled results, sampled cohorts as CSV, and
the answers that each gave. test_released.py holds today's code to every archive in this folder.
"""

import inspect
import json
import pickle
import sys
import warnings
from pathlib import Path
from zipfile import ZIP_LZMA, ZipFile

import numpy as np
import pandas as pd

import survlib as sl

FIT = ["r.coef", "r.cov", "r.loglik", "r.summary()", "r.term_tests('wald')", "r.test('score')"]
PROFILE = [*FIT, "r.confint('profile')", "r.criteria"]
CURVE = "r.survival(veteran.iloc[[0, 70]], ci=None).survival_at(100)"
COX = [*FIT, CURVE, "r.baseline", "r.residuals('score')"]
TABLES = "[[[12, 6], [5, 11]], [[3, 8], [2, 9]]]"
RESULTS = {
    "sl.kaplan_meier(gehan, by='arm')": ["r.table", "r.median", "r.survival_at(12)"],
    "sl.kaplan_meier(veteran, entry='entry', weights='copies')": ["r.table", "r.summary()"],
    "sl.logrank(veteran, by='cell_type', strata='arm')": ["r.statistic", "r.summary()"],
    "sl.logrank(gehan, by='arm', weighting=sl.piecewise(8))": ["r.statistic"],
    "sl.cox(veteran, ['cell_type', 'age'])": [*COX, "r.ph_test()", "r.life_table()"],
    "sl.cox(veteran, 'arm * scale(age) + bs(karnofsky, df=4) + C(prior_therapy)')": COX,
    "sl.cox(veteran, 'I(age > 60) + center(`age at entry`)', ties='breslow')": COX,
    "sl.cox(veteran, 'bs(age, knots=age.quantile([0.5])) + poly(karnofsky, 3)')": COX,
    "sl.cox(veteran, ['age'], strata='arm', entry='entry', weights='copies')": COX,
    "sl.cox(veteran, ['age'], cluster='centre', offset='shift')": COX,
    "sl.cox(veteran, ['arm', 'karnofsky'], firth=True)": [*PROFILE, CURVE],
    "sl.cox(gehan.assign(x=gehan.time < 3), ['x', 'arm'])": ["r.coef", "r.summary()"],
    "sl.cox(gehan, ['arm'], ties='discrete')": PROFILE,
    "sl.cox(gehan, ['arm'], ties='marginal')": PROFILE,
    "sl.cox(gehan, ['arm'], ties='full')": PROFILE,
    "sl.cox(gehan, ['arm']).survival(gehan[:1])": ["r.table", "r.survival_at(5)"],
    "sl.cox(gehan, ['arm']).test()": ["r.p_value"],
    "sl.compare_ties(gehan, ['arm'])": ["r"],
    "sl.select_models(veteran, 'arm * age')": ["r"],
    "sl.parametric(veteran, 'arm + log(age)')": [*PROFILE, CURVE, "r.shape"],
    "sl.parametric(gehan, ['arm'], distribution='exponential').survival(gehan[:1])": [
        "r.table"
    ],
    "sl.logistic(veteran, ['age'], outcome='prior_therapy')": PROFILE,
    "sl.logistic(veteran, ['age'], outcome='prior_therapy', firth=True)": PROFILE,
    "sl.conditional_logistic(sl.datasets.load('infert'), ['induced'])": PROFILE,
    "sl.sampled_cox(sl.counter_match(veteran, by='cell_type'), ['age'])": PROFILE,
    "sl.sampled_cox(sl.nested_case_control(veteran), ['age'], method='pairwise')": ["r.cov"],
    f"sl.odds_ratio({TABLES})": ["r.summary()"],
    f"sl.homogeneity_test({TABLES})": ["r.statistic"],
    "sl.hardy_weinberg([25, 48, 31])": ["r.summary()"],
    "sl.pairwise_two_sample([1.0, 3, 4, 2], [3.0, 7, 5, 2], family='normal')": ["r.summary()"],
    "sl.delayed_effect_design(hazard=0.08, delay=4, hazard_ratio=0.6, accrual=12, duration=36,"
    " power=0.9)": ["r.n"],
    "sl.kaplan_meier(veteran, by='arm', sampling_weights='copies')": ["r.table"],
    "sl.logrank(veteran, by='cell_type')": ["r.pairwise()"],
    "sl.cox(veteran, 'ns(age, df=3)', sampling_weights='copies')": ["r.cov", CURVE],
    "sl.cox(gehan, ['arm'], ties='discrete', firth=True)": PROFILE,
    "sl.cox(veteran, ['age'], ties='marginal', cluster='centre')": COX,
    "sl.cox(veteran, ['age']).concordance()": ["r.summary()"],
    "sl.cox(veteran, ['age', 'arm']).report()": ["r.summary().size"],
    "sl.subgroups(veteran, 'arm', by=['cell_type'])": ["r.summary()"],
    "sl.restricted_mean(veteran, horizon=200, by='arm')": ["r.table"],
    "sl.max_combo(veteran, by='arm')": ["r.summary()"],
    "sl.cumulative_incidence(causes, event='cause', by='arm')": [
        "r.table_at([30, 200], cause=1)",
        "r.test(cause=1)",
    ],
    "sl.cause_specific_cox(causes, ['age'], event='cause')": ["r.summary()"],
    "sl.fine_gray(causes, ['age'], event='cause', cause=1)": ["r.coef", "r.cov"],
    "sl.turnbull(veteran, between=('entry', 'time'))": ["r.table"],
    "sl.aft(veteran, ['age'], distribution='lognormal')": [*PROFILE, CURVE],
    "sl.aft(veteran, ['age'], between=('entry', 'time'))": FIT,
}
# The first release got these wrong. A stored fit still answers for the model that it fitted.
STORED_ONLY = {
    "sl.cox(veteran, 'I((age > 60) + (karnofsky > 60))')": COX,
    "sl.cox(veteran, 'I(age >= age.median())')": FIT,
}
SAMPLES = ["sl.nested_case_control(veteran)", "sl.counter_match(veteran, by='cell_type')"]


def evaluate(code, **names):
    v = sl.datasets.load("veteran")
    more = {"entry": v.time // 4, "copies": v.index % 2 + 1, "centre": v.index % 15}
    more |= {"shift": v.karnofsky / -40, "age at entry": v.age}
    data = {"gehan": sl.datasets.load("gehan"), "veteran": v.assign(**more)}
    data["causes"] = v.assign(cause=v.event * (v.index % 2 + 1))
    with warnings.catch_warnings(action="ignore"):
        return eval(code, {"sl": sl, **data, **names})


def answers(result, questions):
    """Each number by its question, column and row label."""
    found = {}
    for question in questions:
        value = evaluate(question, r=result)
        value = value.summary() if isinstance(value, sl.ChiSquareTest) else value
        frame = pd.DataFrame(
            value if isinstance(value, pd.Series | pd.DataFrame) else np.ravel(value)
        )
        for name, column in frame.select_dtypes("number").items():
            found[f"{question} | {name} | {list(map(str, frame.index))}"] = column.tolist()
    return found


def fit_sample(path):
    return answers(
        evaluate("sl.sampled_cox(sl.read_table(path), ['karnofsky'])", path=path), FIT
    )


def interface():
    """Every public name, with the name, kind and default of each argument of a function."""
    things = {name: getattr(sl, name) for name in sl.__all__}
    for module in (sl.book, sl.datasets, sl.ledger, sl.simulate, sl.studies, sl.symbolic):
        things |= {f"{module.__name__}.{n}": getattr(module, n) for n in module.__all__}
    for name, owner in [pair for pair in things.items() if inspect.isclass(pair[1])]:
        members = {*dir(owner), *getattr(owner, "__dataclass_fields__", ())}
        things |= {f"{name}.{m}": getattr(owner, m, None) for m in members if m[0] != "_"}
    return {name: arguments(things[name]) for name in sorted(things)}


def arguments(thing):
    listed = inspect.signature(thing).parameters.values() if inspect.isfunction(thing) else []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def main(path):
    record = {"pandas": pd.__version__, "interface": interface(), "results": [], "samples": []}
    with ZipFile(path, "w", ZIP_LZMA) as archive:
        for k, (call, questions) in enumerate((RESULTS | STORED_ONLY).items()):
            result = evaluate(call)
            archive.writestr(f"{k}-new.pickle", pickle.dumps(result))
            wanted = answers(result, questions)
            archive.writestr(f"{k}-used.pickle", pickle.dumps(result))
            record["results"].append([call, questions, wanted, call in RESULTS])
        for k, call in enumerate(SAMPLES):
            scratch = path.with_suffix(".csv")
            evaluate(call).to_csv(scratch, index=False)
            archive.write(scratch, f"{k}.csv")
            record["samples"].append([call, fit_sample(scratch)])
            scratch.unlink()
        archive.writestr("record.json", json.dumps(record))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
