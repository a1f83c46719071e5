"""Exactly once under faults: the long form of tests/end_to_end/test_faults.py.

200 mixed jobs run first undisturbed, then again in 20 rounds of 10. In each round one fault strikes while a fit
is running and the other nine jobs are being submitted. The run fails unless every job succeeds once, with the
result, model and trace of the undisturbed run. Team mode uses its own Postgres and Redis and two Celery workers.
"""

from tempfile import TemporaryDirectory

from benchmarks.common import table
from tests.end_to_end.faults import EMBEDDED_FAULTS, LEASE_S, TEAM_FAULTS, run_with_faults
from tests.services import Embedded, Team

ROUNDS, JOBS_A_ROUND = 20, 10


def run() -> str:
    with TemporaryDirectory() as folder, Team(folder, machines=2, lease_s=LEASE_S) as team:
        in_team = run_with_faults(team, TEAM_FAULTS, rounds=ROUNDS, jobs_a_round=JOBS_A_ROUND)
    with TemporaryDirectory() as folder, Embedded(folder, workers=2, lease_s=LEASE_S) as service:
        embedded = run_with_faults(service, EMBEDDED_FAULTS, rounds=ROUNDS, jobs_a_round=JOBS_A_ROUND)
    rows = [
        [fault.replace("_", " "), in_team.get(fault, "–"), embedded.get(fault, "–")] for fault in in_team | embedded
    ]
    return (
        f"In each mode, {ROUNDS * JOBS_A_ROUND} jobs were submitted during {ROUNDS} faults. Every job succeeded "
        "exactly once, with the result of an undisturbed run. The table counts the attempts that were repeated.\n\n"
        + table(["fault", "team", "embedded"], rows)
    )
