import numpy as np

import kamm
from kamm.report.figures import line
from kamm.report.run_report import run_report


def test_thinning_keeps_chatter_and_spikes():
    time = np.arange(100_000) * 0.001
    values = np.where(time > 50, (-1.0) ** np.arange(len(time)), 0)
    values[12345] = 7
    trace = line(time, values)
    assert len(trace["x"]) <= 1600
    assert trace["y"].max() == 7
    assert set(trace["y"][trace["x"] > 51]) == {-1, 1}


def test_names_from_files_stay_text(tmp_path):
    (tmp_path / "<b>&.toml").write_text('base = "sedan"\ndescription = "</script><img src=x>"\n')
    page = run_report(kamm.run("braking", vehicle=tmp_path / "<b>&.toml")).decode()
    body = page[page.index("<body>") : page.index("</main>")]
    assert "&lt;b&gt;&amp;" in body and "<b>" not in body and "<img" not in body
