import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import phqueue as pq
from phqueue import plots


def test_queue_plots_show_the_closed_form():
    queue, (_, ax) = pq.gigi1([2], [1]), plt.subplots()
    assert plots.queue_length(queue, ax=ax) is ax
    assert [bar.get_height() for bar in ax.patches[:3]] == pytest.approx([0.5, 0.25, 0.125])
    t, y = plots.waiting_time(queue).lines[0].get_data()
    assert y == pytest.approx(0.5 * np.exp(-t / 2))


@pytest.mark.parametrize(("plot", "curve"), [("density", "pdf"), ("cdf", "cdf"), ("tail", "sf")])
@pytest.mark.parametrize("reference", [None, stats.lognorm(1), np.linspace(0.1, 9, 50)])
def test_fit_plots_draw_the_law(plot, curve, reference):
    t, y = getattr(plots, plot)(pq.PhaseType.erlang(3, 1), reference).lines[-1].get_data()
    assert y == pytest.approx(getattr(stats.gamma(3), curve)(t))


def test_a_qq_plot_of_a_scaled_law_is_a_line():
    x, y = plots.qq(pq.PhaseType.erlang(3, 1), stats.gamma(3, scale=2)).lines[0].get_data()
    assert y == pytest.approx(2 * x)


def test_study_plots_have_a_curve_for_each_count():
    sample = np.random.default_rng(0).gamma(2, size=300)
    study = pq.study.moment_study(stats.lognorm(0.7, scale=2), sample, (2, 3), tol=1e-3)
    j, y = plots.accumulated_errors(study).lines[1].get_data()
    assert y == pytest.approx(study.accumulated_error(j, 3))
    for ax in (
        plots.study_errors(study),
        plots.study_queue_lengths(study),
        plots.study_densities(study, "service"),
    ):
        assert [line.get_label() for line in ax.lines] == ["2 moments", "3 moments"]


@pytest.mark.parametrize("back", [0, 0.5])
def test_a_phase_diagram_labels_every_rate(back):
    law = pq.PhaseType([0.25, 0.75], [[-3, 2], [back, -7 - back]])
    texts = {text.get_text() for text in plots.phase_diagram(law).texts}
    assert {"2", "1", "7", "start 0.25", "end"} <= texts


@pytest.mark.parametrize("name", ["queue_length", "study_errors", "log_waits", "phase_diagram"])
def test_the_wrong_object_is_refused(name):
    with pytest.raises(pq.InputError, match="must"):
        getattr(plots, name)([1, 2])
