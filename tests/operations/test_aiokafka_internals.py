"""What `streams/kafka/client` relies on in aiokafka, which promises none of it."""

import ast
import inspect
import re
from pathlib import Path

import aiokafka
import pytest
from aiokafka.client import AIOKafkaClient
from aiokafka.conn import AIOKafkaConnection

from streams.kafka.client.failover import FailoverClient
from streams.kafka.client.link import Link
from tests.support.broker import ROOT

CLIENT = ROOT / "streams/kafka/client"
PUBLIC_MODULES = {"aiokafka", "aiokafka.errors", "aiokafka.partitioner"}
NAMED_TUPLE = {"_replace", "_fields", "_asdict", "_make"}


def nodes(folder, kind):
    trees = ((path, ast.parse(path.read_text())) for path in folder.rglob("*.py"))
    return [(path, n) for path, tree in trees for n in ast.walk(tree) if isinstance(n, kind)]


def is_private(attribute):
    return re.match("_[a-z]", attribute.attr) and attribute.attr not in NAMED_TUPLE


def is_on_self(attribute):
    return ast.unparse(attribute.value) in ("self", "super()")


def test_only_the_client_folder_reaches_into_aiokafka():
    imports = [
        (path, node.module)
        for path, node in nodes(ROOT / "streams", ast.ImportFrom)
        if (node.module or "").startswith("aiokafka") and node.module not in PUBLIC_MODULES
    ]
    attributes = [
        (path, node.attr)
        for folder in ("kafka", "worker")
        for path, node in nodes(ROOT / "streams" / folder, ast.Attribute)
        if is_private(node) and not is_on_self(node)
    ]
    assert imports and attributes
    assert [(path, name) for path, name in imports + attributes if CLIENT not in path.parents] == []


def test_aiokafka_still_has_each_private_name_that_we_use():
    """A name that we only set would otherwise fail in silence."""
    theirs = "".join(path.read_text() for path in Path(aiokafka.__file__).parent.rglob("*.py"))
    used = [node for _, node in nodes(CLIENT, ast.Attribute) if is_private(node)]
    ours = {node.attr for node in used if is_on_self(node) and isinstance(node.ctx, ast.Store)}
    ours |= {node.name for _, node in nodes(CLIENT, ast.FunctionDef | ast.AsyncFunctionDef)}
    ours |= FailoverClient.__annotations__.keys()
    relied_on = {node.attr for node in used} - ours | {"_bootstrap_servers"}
    assert {"_push_error_to_user", "_prefetch_backoff", "_conns"} <= relied_on
    assert [name for name in relied_on if not re.search(rf"(self\.|def ){name}\b", theirs)] == []


@pytest.mark.parametrize(
    ("ours", "theirs", "names"),
    [
        (
            FailoverClient,
            AIOKafkaClient,
            "bootstrap close coordinator_lookup get_random_node send _get_conn _metadata_update",
        ),
        (Link, AIOKafkaConnection, "authenticator_oauth send _create_reader_task"),
    ],
)
def test_each_method_that_we_override_keeps_its_parameters(ours, theirs, names):
    def parameters(kind):
        return {n: list(inspect.signature(vars(kind)[n]).parameters) for n in names.split()}

    assert parameters(ours) == parameters(theirs)
