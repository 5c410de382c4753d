"""The JSON Schema, in a validator like those that editors use."""

import json

import jsonschema
import pytest
import yaml
from conftest import PIPELINE, ROOT, saltus


@pytest.fixture(scope="module")
def faults():
    schema = json.loads(saltus(ROOT, "schema"))
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    # Dates are text in YAML 1.2.
    return lambda text: list(validator.iter_errors(json.loads(json.dumps(yaml.safe_load(text), default=str))))


@pytest.mark.parametrize("path", sorted((ROOT / "pipelines").glob("*.yaml")), ids=lambda path: path.stem)
def test_the_pipelines_are_valid(faults, path):
    assert faults(path.read_text()) == []


def test_what_init_writes_is_valid(faults, store):
    assert faults(saltus(store.parent, "init", "trades/SIM1.csv")) == []


@pytest.mark.parametrize(
    "right, wrong",
    [
        ("sampling:", "samplng:"),
        ("kind: trades", "kind: ticks"),
        ("price: price", "prise: price"),
        ("[bns, lm]", "[bns, ml]"),
        ("model: har", "model: hra"),
        ("chains: 2", "chains: two"),
        ("XNYS", "NYSE"),
    ],
)
def test_a_mistake_is_found(faults, right, wrong):
    assert faults(PIPELINE) == []
    assert faults(PIPELINE.replace(right, wrong)) != []
