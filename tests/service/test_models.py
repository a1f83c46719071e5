"""Defining, showing and exporting models."""

import io

import numpy as np
import psutil
import pytest

from burstline.models.table import MODEL_TYPES
from burstline_service.api import model_work
from burstline_service.api.examples import stored_examples
from burstline_service.schemas.models import MODEL_DEFINITIONS, StoredModel
from tests.service.harness import ON_OFF, ON_OFF_RATE_BPS, refused
from tests.shared_files import reference


def test_a_posted_model_is_answered_with_its_rates(api):
    answer = api.post("/v1/models", json=ON_OFF | {"name": "<b>"})
    model = StoredModel.model_validate(answer.json())
    assert (answer.status_code, model.name, model.states, model.origin.kind) == (201, "<b>", 2, "posted")
    assert (model.packet_rate_pps, model.mean_rate_bps) == pytest.approx((100, ON_OFF_RATE_BPS))
    assert api.get(answer.headers["location"]).json() == answer.json()


@pytest.mark.parametrize("model_type", MODEL_TYPES)
def test_parameters_can_be_posted_again_in_every_form(api, model_type, monkeypatch):
    monkeypatch.setattr(model_work, "may_be_heavy", lambda body: False)
    first = api.post("/v1/models", json=stored_examples()[MODEL_DEFINITIONS[model_type].__name__]).json()
    parameters = first["parameters"]
    untyped = {name: value for name, value in parameters.items() if name != "type"}
    for body in (parameters, {"parameters": parameters}, {"type": model_type, "name": "n", "parameters": untyped}):
        again = api.post("/v1/models", json=body).json()
        assert (again["parameters"], again["mean_rate_bps"]) == (parameters, first["mean_rate_bps"])


def test_the_reference_models_come_back_digit_for_digit(api):
    for case in [reference("on-off-sources.json"), *reference("tree-map.json")]:
        assert api.post("/v1/models", json=case["model"]).json()["parameters"] == case["model"]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (ON_OFF | {"Q": [[-1, 1], [2, -3]]}, ["Q", "row 1"]),
        (ON_OFF | {"Q": [[-1, True], [2, -2]]}, ["Q.0.1", "number"]),
        (ON_OFF | {"Q": [["0"] * 40] * 40}, ["1,600 values"]),
        (ON_OFF | {"rates": [1, 2]}, ["rates", "unknown field"]),
        (ON_OFF | {"type": "arma"}, ["mmpp", "bmap"]),
        ({"Q": [[0]]}, ["`type`"]),
        ({"type": "map", "parameters": ON_OFF}, ["differ"]),
        ({"parameters": ON_OFF, "Q": [[0]]}, ["Q", "unknown field"]),
        ({"parameters": []}, ["parameters"]),
    ],
)
def test_a_bad_model_is_refused_with_the_place_of_its_fault(api, body, words):
    refused(api.post("/v1/models", json=body), 422, *words)
    assert api.get("/v1/models").json()["items"] == []


def test_a_large_model_is_checked_in_another_process(api, monkeypatch):
    monkeypatch.setattr(model_work, "load_model", None)
    states = 400
    Q = np.roll(np.eye(states), 1, axis=1) - np.eye(states)
    stored = api.post("/v1/models", json=ON_OFF | {"Q": Q.tolist(), "rates_pps": list(range(states))}).json()
    assert stored["packet_rate_pps"] == pytest.approx((states - 1) / 2)
    refused(api.post("/v1/models", json=ON_OFF | {"Q": Q.tolist()}), 422, "rates_pps", "400 states")


def test_a_check_that_takes_too_long_is_stopped(api, monkeypatch):
    monkeypatch.setattr("burstline_service.api.routes.models.LONGEST_CHECK_S", 0.01)
    before = set(psutil.Process().children())
    refused(api.post("/v1/models", json={"type": "superposition", "factors": [{"model": ON_OFF}]}), 422, "stopped")
    assert set(psutil.Process().children()) <= before


def test_states_past_64_bits_are_served_exactly(api):
    made = api.result("/v1/superpositions", {"model_ids": [api.model()] * 100})
    assert made["states"] == api.get(f"/v1/models/{made['model_id']}").json()["states"] == 2**100
    assert api.get("/v1/models").json()["items"][0]["states"] == 2**100


def test_exports(api):
    path = f"/v1/models/{api.model(name='on off')}/export"
    assert api.get(path).json() == ON_OFF
    export = api.get(path, params={"format": "npz"})
    assert export.headers["content-disposition"] == 'attachment; filename="on_off.npz"'
    matrices = np.load(io.BytesIO(export.content))
    np.testing.assert_array_equal(matrices["D0"] + matrices["D1"], ON_OFF["Q"])
    refused(api.get(path, params={"format": "xml"}), 422, "npz")
    assert not api.files()
