"""What a column's name suggests, and that no name switches a check off."""

import numpy as np
import pandas as pd
import pytest
from remedy_tools import notes

from jupyter_uq import run
from jupyter_uq.checks import vocabulary


@pytest.mark.parametrize(
    ("names", "these", "not_these"),
    [
        (vocabulary.names_an_id, "subjectID subject_ids patient_no", "school_size n_patients"),
        (vocabulary.names_people, "user customerId visitor_id", "product_id user_age"),
        (vocabulary.names_a_period, "days order_week orderDate", "week_total"),
        (vocabulary.names_event_times, "ts arrival_times arrivedTime", "t time arrival_rate"),
        (vocabulary.names_counts, "n n_obs Freq wordCount frequencies", "account n_rooms"),
        (vocabulary.names_trials, "n n_tested at_risk Total", "dead sales_total"),
    ],
)
def test_names_are_split_into_words_in_one_way(names, these, not_these):
    assert all(map(names, these.split()))
    assert not any(map(names, [*not_these.split(), "", None, 3]))


@pytest.mark.parametrize("key", ["grade", "year", "site"])
def test_a_count_table_is_found_whatever_its_labels_are_called(key):
    table = pd.DataFrame({key: np.arange(12) // 2, "ill": [0, 1] * 6, "Freq": [5, 90, 30, 7] * 3})
    assert "counts" in notes(run(lambda d: d.ill @ d.Freq / 400, table, seed=1))


@pytest.mark.parametrize("name", ["visits", "visits_per_patient"])
def test_clusters_are_found_whatever_the_outcome_is_called(name):
    rng = np.random.default_rng(0)
    clinic = rng.permutation(300) // 10
    table = pd.DataFrame({"clinic": clinic, name: rng.poisson(rng.gamma(4, 3, 30)[clinic])})
    assert 'cluster="clinic"' in notes(run(lambda d: d[name].mean(), table, seed=1))["dependence"]
