"""Random output of monitoring systems and web servers, written as each tool writes it, reads back exactly."""

import json
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from tests.core.traces.samples import EPOCH_S, packets_of

seeds = pytest.mark.parametrize("seed", range(8))


def random_rates(rng, columns):
    """Rows of rates over many magnitudes, with some missing but never the first three or the last."""
    rates = 10 ** rng.uniform(-3, 10, (rng.integers(8, 200), columns))
    rates[3:-1][rng.random(rates[3:-1].shape) < 0.1] = np.nan
    return rates


def assert_series(series, rates_bps, step_s, first_end_ms):
    np.testing.assert_allclose(series.values, rates_bps * step_s / 8, rtol=1e-9)
    assert (series.slot_s, series.start_ns) == (step_s, (first_end_ms - round(1000 * step_s)) * 10**6)


@seeds
def test_prometheus_series_with_absent_and_nan_samples(read, seed):
    rng = np.random.default_rng(seed)
    rates, step_s = random_rates(rng, 3), float(rng.choice([0.5, 15, 60, 3600]))
    start_ms, chosen = 1000 * EPOCH_S + int(rng.integers(1000)), rng.integers(3)
    result = [
        {
            "metric": {"device": f"eth{index}", "job": 'a "b", c'},
            "values": [
                [(start_ms + 1000 * step_s * at) / 1000, repr(rate).replace("nan", "NaN")]
                for at, rate in enumerate(column.tolist())
                if not np.isnan(rate) or rng.random() < 0.5
            ],
        }
        for index, column in enumerate(rates.T)
    ]
    answer = {"status": "success", "data": {"resultType": "matrix", "result": result}}
    text = json.dumps(answer, indent=2 if seed % 2 else None, sort_keys=seed % 4 > 1)
    series = read(text, series=f"eth{chosen}", kind="rate", value_unit="bits").trace
    assert_series(series, rates[:, chosen], step_s, start_ms)


def fetched(names, times, rates, rng):
    mark = rng.choice([".", ","])  # `fetch` follows the locale.
    cells = [" ".join(f"{rate:.10e}" for rate in row).replace("nan", "-nan").replace(".", mark) for row in rates]
    lines = "".join(f"{time}: {row}\n" for time, row in zip(times, cells, strict=True))
    return "".join(f"{name:>20}" for name in names) + f"\n\n{lines}"


def xported_as_xml(names, times, rates, rng):
    stamp = rng.choice(["<t>{}</t>", ""])
    cells = ["".join(f"<v>{rate:.10e}</v>" for rate in row).replace("nan", "NaN") for row in rates]
    data = "".join(f"<row>{stamp.format(time)}{row}</row>\n" for time, row in zip(times, cells, strict=True))
    legend = "".join(f"<entry>{name}</entry>" for name in names)
    meta = f"<start>{times[0]}</start><step>{times.step}</step><legend>{legend}</legend>"
    return f"<xport><meta>{meta}</meta>\n<data>{data}</data></xport>"


def xported_as_json(names, times, rates, rng):
    timed = rng.random() < 0.5
    data = [[str(time)] * timed + row for time, row in zip(times, rates.tolist(), strict=True)]
    meta = {"start": times[0], "end": times[-1], "step": times.step, "legend": names}
    return json.dumps({"about": "RRDtool graph JSON output", "meta": meta, "data": data}).replace("NaN", "null")


@seeds
@pytest.mark.parametrize("written", [fetched, xported_as_xml, xported_as_json])
def test_rrdtool_output(read, written, seed):
    rng = np.random.default_rng(seed)
    names, step_s = ["ds0", "ds1", "ds2"][: rng.integers(1, 4)], int(rng.choice([1, 300, 1800, 86400]))
    rates, chosen = random_rates(rng, len(names)), rng.integers(len(names))
    text = written(names, range(EPOCH_S, EPOCH_S + step_s * len(rates), step_s), rates, rng)
    series = read(text, size_column=names[chosen], value_unit="bits").trace
    assert_series(series, rates[:, chosen], step_s, 1000 * EPOCH_S)


@seeds
def test_access_logs_across_zones_with_any_request(read, seed):
    rng = np.random.default_rng(seed)
    times_s = (rng.integers(8 * 10**8, 2 * 10**9) + np.cumsum(rng.geometric(0.1**seed, 40) - 1)).tolist()
    sizes = (rng.integers(0, 10**7, 40) * (rng.random(40) < 0.8)).tolist()
    requests = ["GET / HTTP/1.0", "GET /a b [1] 200 5", r"POST /?q=\"x\" HTTP/1.1", "-", "", "GET /é#%20"]
    text = ""
    for time_s, size in zip(times_s, sizes, strict=True):
        when = datetime.fromtimestamp(time_s, timezone(timedelta(minutes=30 * int(rng.integers(-22, 27)))))
        extra = rng.choice(["", ' "http://a.example/" "Agent [en] 200 77"'])
        text += f'::1 - ann [{when:%d/%b/%Y:%H:%M:%S %z}] "{rng.choice(requests)}" 200 {size or "-"}{extra}\n'
    assert packets_of(read(text)) == ([time_s * 10**9 for time_s in times_s], sizes)
