"""`burstline keys`."""

import json
from typing import get_args

from typer.testing import CliRunner

from burstline.errors import InputError
from burstline_service.cli import keys as command
from burstline_service.schemas.keys import Role
from tests.service.harness import refused


def run(tmp_path, *arguments):
    embedded = {"BURSTLINE_DATABASE_URL": None, "BURSTLINE_BLOB_URL": None}
    return CliRunner(env=embedded).invoke(command.app, [*arguments, "--data-dir", str(tmp_path / "data")])


def test_a_key_made_before_the_first_start_works_until_it_is_revoked(tmp_path, start_api):
    secret = run(tmp_path, "create", "--workspace", "edge", "--role", "reader", "--name", "wall\x1b").stdout.strip()
    api, headers = start_api(require_keys=True), {"Authorization": f"Bearer {secret}"}
    caller = api.get("/v1/workspace", headers=headers).json()
    assert (caller["name"], caller["role"]) == ("edge", "reader")
    table = run(tmp_path, "list").stdout
    assert caller["key_id"] in table
    assert secret not in table
    assert "\x1b" not in table
    assert run(tmp_path, "revoke", caller["key_id"]).exit_code == 0
    refused(api.get("/v1/workspace", headers=headers), 401)


def test_a_leaked_key_can_be_revoked_by_its_secret(tmp_path):
    leaked, _ = (json.loads(run(tmp_path, "create", "--json").stdout) for _ in range(2))
    run(tmp_path, "revoke", leaked["key"])
    assert [bool(key["revoked_at"]) for key in json.loads(run(tmp_path, "list", "--json").stdout)] == [True, False]


def test_mistakes_are_named(tmp_path):
    for arguments, words in [
        (["list"], "--data-dir"),
        (["create", "--workspace", ""], "--workspace"),
        (["create"], None),
        (["revoke", "key_0"], "no such key"),
    ]:
        error = run(tmp_path, *arguments).exception
        assert error is None if words is None else isinstance(error, InputError) and words in str(error)


def test_the_command_offers_the_roles_of_the_api():
    assert tuple(command.Role) == get_args(Role)
