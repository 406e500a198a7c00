import numpy as np
import pytest

from fadetree import read_logs
from fadetree.channels.markov.trace import observe


@pytest.fixture
def count(tmp_path):
    """Writes a log, and gives its packets, losses and sequences, and the report."""

    def write_and_count(content, **options):
        path = tmp_path / "log"
        if not isinstance(content, str | bytes):
            content = "".join(",".join(map(str, row)) + "\n" for row in content)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        traces, curve, report = read_logs(path, **options)
        delivery = np.concatenate([observe(trace, curve).delivery for trace in traces])
        return (np.sum(~np.isnan(delivery)), round(np.nansum(1 - delivery)), len(traces)), report

    return write_and_count
