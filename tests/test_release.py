"""What each release gave and stored, against today's code. ``released.py`` recorded it."""

import json
import pickle
import shutil

import pytest
import released
from numpy.testing import assert_allclose
from support import TESTS

from cointsn_jax import core, study

COMMITS = "e82d648", "5ca952a", "1e40da8"
FOLDERS = {commit: TESTS / "data" / f"release_{n}" for n, commit in enumerate(COMMITS, start=1)}
RECORDS = {commit: json.loads((f / "record.json").read_text()) for commit, f in FOLDERS.items()}
each_release = pytest.mark.parametrize("commit", FOLDERS)


def assert_numbers(result, commit, name):
    today = released.numbers(result)
    for field, expected in RECORDS[commit]["numbers"][name].items():
        assert_allclose(today[field], expected, rtol=1e-6, atol=1e-12, err_msg=f"{name}.{field}")


@each_release
def test_public_names_keep_their_arguments_and_members(commit):
    today = released.names()
    for name, was in RECORDS[commit]["names"].items():
        now = today[name]
        if was and isinstance(was[0], list):
            # An argument that was required may get a default.
            now = [[*p[:2], "_empty"] if [*p[:2], "_empty"] in was else p for p in now]
            positional = [p for p in was if p[1] == "POSITIONAL_OR_KEYWORD"]
            assert now[: len(positional)] == positional, name
            assert all(p[2] != "_empty" or p[1].startswith("VAR") for p in now if p not in was)
            # This default depends on the method. The seeded numbers hold what it resolves to.
            now += [["origin", p[1], "'zero'"] for p in now if p[::2] == ["origin", "None"]]
        assert [item for item in was or () if item not in now] == [], name


@each_release
def test_commands_keep_their_flags(commit):
    now = released.flags()
    for command, flags in RECORDS[commit]["flags"].items():
        assert set(flags) <= set(now[command])


@pytest.mark.slow
@pytest.mark.parametrize("name", released.RESULTS)
def test_seeded_numbers_stay(name):
    result = released.RESULTS[name]()
    commits = [commit for commit, record in RECORDS.items() if name in record["numbers"]]
    assert commits
    for commit in commits:
        assert_numbers(result, commit, name)
    if hasattr(result, "settings") and name != "screen":
        stored = pickle.loads((FOLDERS[commits[-1]] / "results.pickle").read_bytes())[0][name]
        if "stability" in result.method.lower() and stored.settings["inference"] == "bootstrap":
            stored.settings["inference"] = "restricted"  # which it always ran
        stored.settings.update(released.AS_RELEASED if name == "group_fmols" else {})
        assert result.settings == stored.settings


@each_release
def test_pickled_results_open_whole(commit):
    results, records, others = pickle.loads((FOLDERS[commit] / "results.pickle").read_bytes())
    for name, result in results.items():
        assert_numbers(result, commit, name)
        assert_numbers(pickle.loads(pickle.dumps(result)), commit, name)
    for name, summary in RECORDS[commit]["summaries"].items():
        assert results[name].summary() == summary
    assert list(results["batch"].to_frame()["status"]) == ["ok", "ok", "too_short"]
    assert records["imols"].V_beta.shape == records["bootstrap_test"].fit.V_beta.shape == (2, 2)
    assert_allclose(records["fmols"].bse, results["fmols"].bse)
    assert_allclose(core.restricted_imols(records["imols"], released.R, released.r), 1)
    assert "Null hypothesis" in others["summary"].to_html()
    assert others["status"] is core.Status.COLLINEAR
    if "square" in results:
        assert results["square"].turning_point() == others["turning_point"]
        assert len(results["break"].plot().axes) == 3


@each_release
def test_a_checkpoint_opens_and_is_accepted(commit, tmp_path):
    path = shutil.copy(FOLDERS[commit] / "study.npz", tmp_path)
    assert_numbers(study.read_checkpoint(path), commit, "study")
    assert_numbers(study.run(**released.STUDY, checkpoint=path), commit, "study")


def test_a_checkpoint_of_a_model_with_terms_is_accepted(tmp_path):
    path = shutil.copy(FOLDERS["5ca952a"] / "later_study.npz", tmp_path)
    assert_numbers(released.later_study(checkpoint=path), "5ca952a", "later_study")


def test_a_checkpoint_of_a_panel_study_is_accepted(tmp_path):
    path = shutil.copy(FOLDERS["1e40da8"] / "panel_study.npz", tmp_path)
    assert_numbers(released.panel_study(checkpoint=path), "1e40da8", "panel_study")
