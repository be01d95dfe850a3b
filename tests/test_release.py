"""What each release gave and stored, against today's code. ``released.py`` recorded it."""

import json
import pickle
import shutil

import pytest
import released
from numpy.testing import assert_allclose
from support import TESTS

from cointsn_jax import core, study

FOLDER = TESTS / "data" / "release_1"
RECORD = json.loads((FOLDER / "record.json").read_text())


def assert_numbers(result, name):
    today = released.numbers(result)
    for field, expected in RECORD["numbers"][name].items():
        assert_allclose(today[field], expected, rtol=1e-6, atol=1e-12, err_msg=field)


@pytest.mark.parametrize("name", RECORD["names"])
def test_public_names_keep_their_arguments_and_members(name):
    was, now = RECORD["names"][name], released.names()[name]
    if was and isinstance(was[0], list):
        positional = [p for p in was if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional
        assert all(p[2] != "_empty" or p[1].startswith("VAR") for p in now if p not in was)
        # This default now depends on the method. The seeded numbers hold what it resolves to.
        now += [["origin", p[1], "'zero'"] for p in now if p[::2] == ["origin", "None"]]
    assert [item for item in was or () if item not in now] == []


def test_commands_keep_their_flags():
    now = released.flags()
    for command, flags in RECORD["flags"].items():
        assert set(flags) <= set(now[command])


@pytest.mark.parametrize("name", RECORD["numbers"])
def test_seeded_numbers_stay(name):
    assert_numbers(released.RESULTS[name](), name)


def test_pickled_results_open_whole():
    results, records, others = pickle.loads((FOLDER / "results.pickle").read_bytes())
    for name, result in results.items():
        assert_numbers(result, name)
        assert_numbers(pickle.loads(pickle.dumps(result)), name)
    for name, summary in RECORD["summaries"].items():
        assert results[name].summary() == summary
    assert list(results["batch"].to_frame()["status"]) == ["ok", "ok", "too_short"]
    assert records["imols"].V_beta.shape == records["bootstrap_test"].fit.V_beta.shape == (2, 2)
    assert_allclose(records["fmols"].bse, results["fmols"].bse)
    assert_allclose(core.restricted_imols(records["imols"], released.R, released.r), 1)
    assert "Null hypothesis" in others["summary"].to_html()
    assert others["status"] is core.Status.COLLINEAR


def test_a_checkpoint_opens_and_is_accepted(tmp_path):
    path = shutil.copy(FOLDER / "study.npz", tmp_path)
    assert_numbers(study.read_checkpoint(path), "study")
    assert_numbers(study.run(**released.STUDY, checkpoint=path), "study")
