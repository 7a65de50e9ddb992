"""What plots show, alone and on axes that they share."""

import io
import pickle

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

import gr_onebit as ob
from gr_onebit.experiments import Link, sweep
from gr_onebit.experiments.axes import AXES
from gr_onebit.experiments.metrics import METRICS
from gr_onebit.experiments.plot_words import AXIS_LABELS


def run(link, methods, values=(-10, -5), axis="snr_db", **options):
    return sweep(link, axis, values, methods, max_frames=4, jobs=1, progress=False, **options)


def small(**fields):
    return Link(**{"users": 2, "antennas": 8, "data_length": 50} | fields)


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def curves(axes):
    return axes.get_legend_handles_labels()[0]


def title(axes):
    return axes.get_title().replace("\n", " ")


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture
def axes():
    return Figure().subplots()


@pytest.fixture(scope="module")
def results():
    return run(small(users=1, antennas=32), ["true+ml", "ep:1"], [-15, 30])


def test_only_a_figure_without_a_path_is_left_to_show(results, tmp_path):
    settings = dict(matplotlib.rcParams)
    assert len(results.plot(tmp_path / "a.pdf").axes) == 2
    with pytest.raises(ValueError, match=r"\.png"):
        results.plot(tmp_path / "a.doc")
    with pytest.raises(ValueError, match="metric: got 'bler'"):
        results.plot(metric="bler")
    assert not pyplot.get_fignums()
    assert dict(matplotlib.rcParams) == settings
    assert results.plot() is pyplot.gcf()


def test_pdfs_have_no_type_3_fonts(results, axes, tmp_path):
    results.plot(tmp_path / "0.pdf")
    pickle.loads(pickle.dumps(results.plot(metric="ber"))).savefig(tmp_path / "1.pdf")
    results.plot(axes=axes).savefig(tmp_path / "2.pdf")
    for number in range(3):
        content = (tmp_path / f"{number}.pdf").read_bytes()
        assert b"/FontFile2" in content
        assert b"/Type3" not in content


def test_pdf_pages_gets_text_for_the_fonts_that_it_embeds(results, axes):
    figure, files = results.plot(axes=axes), [io.BytesIO(), io.BytesIO()]
    for file in files:
        with PdfPages(file, metadata={"CreationDate": None}) as pages:
            pages.savefig(figure)
        vars(figure).pop("savefig", None)  # the second time, matplotlib's own
    assert files[0].getvalue() == files[1].getvalue()


def test_no_errors_are_drawn_in_a_strip_below_the_curves(results, axes):
    results.plot(axes=axes)
    for line in curves(axes):
        assert np.isfinite(line.get_ydata()).tolist() == [True, False]
    marks = [line for line in axes.lines if line not in curves(axes)]
    assert [list(line.get_xdata()) for line in marks] == [[30], [30]]
    heights = {line.get_transform().transform(line.get_xydata())[0, 1] for line in marks}
    assert len(heights) == 2
    assert max(heights) < axes.bbox.y0
    assert [text.get_text() for text in axes.texts] == ["no errors"]
    assert axes.get_xlim()[1] > 30


def test_a_plot_without_any_errors_shows_no_rates_above_one(axes):
    run(small(users=1, antennas=32), ["svm"], [30]).plot(axes=axes).savefig(io.BytesIO())
    assert axes.get_ylim()[1] == 1
    run(small(), ["svm"]).plot(axes=axes)
    assert axes.get_ylim()[0] > 1e-3


def test_a_plot_spells_out_the_terms_in_its_legend(results):
    note = " ".join(word for text in results.plot().texts for word in text.get_text().split())
    assert "ML: maximum likelihood" in note
    assert "ep:1 means 1 refinement" in note
    assert "zero forcing" not in note


def test_sweeps_on_one_axes_are_told_apart_without_colour(axes):
    axes.plot([-10, -5], [0.2, 0.1], label="theory")
    for bits in (1, 2, None):
        assert run(small(bits=bits), ["turbo"]).plot(axes=axes) is axes.figure
    ends = ["1-bit ADCs", "2-bit ADCs", "full resolution"]
    assert legend(axes) == ["theory", *(f"turbo, {end}" for end in ends)]
    assert title(axes) == "2 users, 8 antennas, qpsk, 50 data symbols"
    assert len({line.get_linestyle() for line in curves(axes)[1:]}) == 3


def test_labels_tell_apart_what_links_do_not(results, axes):
    axes.set_title("Mine")
    for label in (None, None, "retrained"):
        results.plot(axes=axes, metric="nmse_db", label=label)
    assert legend(axes) == ["ep:1", "ep:1, sweep 2", "ep:1, retrained"]
    assert title(axes) == "Mine"
    axes.clear()
    results.plot(axes=axes, metric="ber")
    assert legend(axes) == ["true+ml", "ep:1"]


def test_axes_that_do_not_fit_are_refused(results, axes):
    with pytest.raises(TypeError, match="axes: got Figure"):
        results.plot(axes=axes.figure)
    with pytest.raises(ValueError, match="axes: got 1, expected one for each of ber, nmse_db"):
        results.plot(axes=axes, metric=["ber", "nmse_db"])
    results.plot(axes=axes)
    with pytest.raises(ValueError, match="show ber against snr_db"):
        results.plot(axes=axes, metric="nmse_db")


def test_labels_stay_text(axes):
    figure = run(small(), {"_mine": "zf", r"$\oops$": "svm"}).plot(axes=axes, label="$1 or $2")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg := io.StringIO(), format="svg")
    assert "_mine, $1 or $2<" in svg.getvalue()
    assert r">$\oops$, $1 or $2<" in svg.getvalue()


def test_curves_that_coincide_have_markers_around_each_other(axes):
    run(small(), ["svm", "svm+zf", "svm+mrc", "turbo"]).plot(axes=axes, metric="nmse_db")
    sizes = [line.get_markersize() for line in curves(axes)]
    assert sizes[0] - 3 > sizes[1] > sizes[2] + 3
    assert sizes[2] == sizes[3]
    assert len({line.get_marker() for line in curves(axes)}) == 4


@pytest.mark.parametrize(
    ("axis", "values", "scale"),
    [
        ("antennas", [4, 8, 16, 32], "log"),
        ("antennas", [4, 14, 24, 34], "linear"),
        ("snr_db", [1, 3, 10, 30], "linear"),
    ],
)
def test_the_scale_suits_the_values(axes, axis, values, scale):
    run(small(), ["zf"], values, axis).plot(axes=axes)
    assert axes.get_xscale() == scale


@pytest.mark.parametrize(
    ("link", "axis", "words"),
    [
        (Link(users=1, bits=2), "snr_db", "1 user, 32 antennas, qpsk, 2-bit ADCs"),
        (
            Link(constellation=[1, -1], snr_db=-5),
            "bits",
            "4 users, 32 antennas, own constellation, SNR -5 dB",
        ),
    ],
)
def test_the_title_tells_the_link(axes, link, axis, words):
    run(link, ["turbo"], [4], axis).plot(axes=axes)
    assert title(axes) == words


def test_the_title_guesses_nothing_of_a_waveform(axes):
    run(Link(waveform=ob.Waveform.flat(2), bits=None), ["turbo"], [4], "antennas").plot(axes=axes)
    assert title(axes).startswith("full resolution, SNR 0 dB, own waveform")


@pytest.fixture(scope="module")
def coded():
    link = small(data_length=200, code="ldpc-1/2")
    return run(link, ["svm+zf", "turbo"], [-10, -8, 10], metrics=list(METRICS))


@pytest.mark.parametrize("metric", METRICS)
def test_each_metric_is_drawn_with_its_interval(coded, axes, metric):
    coded.plot(axes=axes, metric=metric)
    column = "user_ber_1" if metric == "user_ber" else metric  # of the last curve
    row = coded.rows[1]  # turbo at the first value
    assert curves(axes)[-1].get_xydata()[0].tolist() == [-10, row[column]]
    shaded = [y for band in axes.collections for path in band.get_paths() for y in path.vertices]
    assert [-10, row[f"{column}_high"]] in np.array(shaded).tolist()
    assert axes.get_ylabel() == METRICS[metric].label


def test_no_losses_have_their_strip(coded, axes):
    coded.plot(axes=axes, metric="packet_loss")
    assert [text.get_text() for text in axes.texts] == ["no losses"]


def test_the_users_have_a_legend_of_their_own(coded):
    ber, rate, users = coded.plot(metric=["user_ber", "ber", "rate"]).axes
    assert ber.get_legend() is None
    assert legend(rate) == ["svm+zf", "turbo"]
    assert legend(users) == [f"{name}, user {user}" for name in legend(rate) for user in (0, 1)]


def test_the_metrics_that_were_asked_for_are_drawn(axes):
    rates = run(small(), ["turbo"], metrics=["rate", "seconds"])
    assert [a.get_ylabel()[:10] for a in rates.plot().axes] == ["Achievable", "Time for o"]
    rates.plot(axes=axes)
    assert axes.get_ylabel().startswith("Achievable")
    assert rates.plot(metric="ber").axes[0].get_ylabel() == "Bit error rate"
    with pytest.raises(ValueError, match="got 'user_ber', expected one that the sweep measured"):
        rates.plot(metric="user_ber")


def test_users_that_were_never_detected_leave_an_empty_panel():
    (axes,) = run(small(), ["svm+none"], metrics="user_ber").plot().axes
    assert np.isnan(axes.lines[0].get_ydata()).all()


def test_every_axis_has_a_label():
    assert set(AXES) - set(AXIS_LABELS) == {"bits"}  # whose column is adc_bits


def test_full_resolution_comes_after_the_bits(axes):
    run(small(), ["turbo"], [None, 1, 3], "bits").plot(axes=axes)
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "3", "full"]
